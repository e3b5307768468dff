/*
 * POSIX leaves it undefined, but on glibc one thread may release a default mutex or a read lock
 * that another took, and programs do.
 */
#include "locks.h"
#include "tasks.h"

enum { READS = 3 };

static struct lock lock;
static sem_t may_end;

static void *lock_twice(void *unused)
{
    lock_acquire(&lock);
    lock_acquire(&lock);
    return unused;
}

static void mutex_as_semaphore(enum lock_kind kind)
{
    struct task owner;

    CASE("%s", kind_name(kind));
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    start_blocked(&owner, lock_twice, NULL);
    lock_release(&lock);
    finish_task(&owner);
    CHECK(!lock_try(&lock));
    lock_release(&lock);
    lock_destroy(&lock);
}

static void *take_read_locks(void *read_mostly)
{
    if (read_mostly)
        make_read_mostly(&lock.rwlock);
    for (int i = 0; i < READS; i++)
        CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    CHECK_OK(sem_wait(&may_end));
    return NULL;
}

static void read_locks(bool read_mostly, bool reader_ends, bool writer_waits)
{
    struct task reader;
    struct task writer;

    CASE("read-mostly %d, reader ends %d, writer waits %d", read_mostly, reader_ends, writer_waits);
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    start_blocked(&reader, take_read_locks, (void *)read_mostly);
    if (reader_ends) {
        CHECK_OK(sem_post(&may_end));
        finish_task(&reader);
    }
    if (writer_waits)
        start_blocked(&writer, pass_through, &lock);

    for (int i = 0; i < READS; i++) {
        if (writer_waits)
            CHECK(!writer.done);
        join_thread(start_thread(release_only, &lock));
    }
    if (writer_waits)
        finish_task(&writer);
    CHECK(lock_try(&lock));
    lock_release(&lock);

    if (!reader_ends) {
        CHECK_OK(sem_post(&may_end));
        finish_task(&reader);
    }
    lock_destroy(&lock);
}

/* The thread whose read lock another released must not go on to think that it holds one. */
static void read_again_afterwards(void)
{
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    make_read_mostly(&lock.rwlock);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    join_thread(start_thread(release_only, &lock));

    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    CHECK(!lock_try(&lock));
    lock_release(&lock);
    lock_acquire(&lock);
    CHECK_EQ(pthread_rwlock_tryrdlock(&lock.rwlock), EBUSY);
    lock_release(&lock);
    lock_destroy(&lock);
}

int main(void)
{
    CHECK_OK(sem_init(&may_end, 0, 0));
    mutex_as_semaphore(DEFAULT_MUTEX);
    mutex_as_semaphore(ADAPTIVE_MUTEX);
    for (int choices = 0; choices < 8; choices++)
        read_locks(choices & 1, choices & 2, choices & 4);
    read_again_afterwards();
}
