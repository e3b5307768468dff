/* On a writer-first rwlock, unlocks that make way for another writer wake none of the readers. */
#include "locks.h"
#include "sleeper.h"
#include "tasks.h"

enum { READERS = 20, WRITERS = 4 };

static struct lock lock;
static atomic_int writes;
static sem_t may_leave;

static void *write_until_told(void *unused)
{
    lock_acquire(&lock);
    writes++;
    semaphore_wait(&may_leave);
    lock_release(&lock);
    return unused;
}

static void pass_between_writers(int (*first_lock)(pthread_rwlock_t *))
{
    struct task writers[WRITERS];
    struct task readers[READERS];
    long sleeps[READERS];

    writes = 0;
    lock_init(&lock, WRITER_FIRST_RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(first_lock(&lock.rwlock));
    for (int i = 0; i < WRITERS; i++)
        start_blocked(&writers[i], write_until_told, NULL);
    for (int i = 0; i < READERS; i++) {
        start_blocked(&readers[i], read_once, &lock.rwlock);
        sleeps[i] = count_sleeps(readers[i].id);
    }

    lock_release(&lock);
    for (int turn = 1; turn <= WRITERS; turn++) {
        AWAIT(writes == turn);
        for (int i = 0; i < READERS; i++) {
            CHECK(!readers[i].done);
            CHECK_EQ(count_sleeps(readers[i].id), sleeps[i]);
        }
        CHECK_OK(sem_post(&may_leave));
    }
    for (int i = 0; i < WRITERS; i++)
        finish_task(&writers[i]);
    for (int i = 0; i < READERS; i++)
        finish_task(&readers[i]);
}

int main(void)
{
    CHECK_OK(sem_init(&may_leave, false, 0));
    CASE("first held by a reader");
    pass_between_writers(pthread_rwlock_rdlock);
    CASE("first held by a writer");
    pass_between_writers(pthread_rwlock_wrlock);
}
