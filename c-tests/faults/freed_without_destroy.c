/*
 * std::mutex and many C programs free their objects without destroying them. The library must not
 * come back to that memory, nor remember anything about a new object at the same address.
 */
#include "tasks.h"
#include "workload.h"

enum { ROUNDS = 3, JUNK = 0xa5, SUCCESSORS = 140000, READS_PER_SUCCESSOR = 40 };

static void use_afresh(struct workload *work)
{
    memset(work, JUNK, sizeof *work);
    workload_init(work, ROUNDS, PTHREAD_PROCESS_PRIVATE);
    workload_run(work);
    make_read_mostly(&work->locks[RWLOCK].rwlock);
}

/* As in a forked child, whose parent had a reader inside. No successor inherits that reader. */
static void abandon_read_lock(void)
{
    struct lock lock;

    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    make_read_mostly(&lock.rwlock);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    for (int i = 0; i < SUCCESSORS; i++) {
        lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
        for (int read = 0; read < READS_PER_SUCCESSOR; read++)
            read_once(&lock.rwlock);
        CHECK(lock_try(&lock));
        lock_release(&lock);
    }
}

int main(void)
{
    struct workload *reused = map_shared(sizeof *reused);
    struct workload elsewhere;

    abandon_read_lock();
    use_afresh(reused);
    use_afresh(reused);

    /* Neither other objects, nor threads that come and go, nor fork, nor exit may look there. */
    CHECK_OK(mprotect(reused, sizeof *reused, PROT_NONE));
    use_afresh(&elsewhere);
    pid_t child = fork_child();
    if (child == 0)
        use_afresh(&elsewhere);
    else
        expect_success(child);
}
