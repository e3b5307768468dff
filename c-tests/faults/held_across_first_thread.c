/*
 * A process with one thread takes shortcuts. A lock taken that way still keeps out the first
 * thread, whose timed attempts last as long as they should, and its release wakes that thread.
 */
#include "locks.h"
#include "tasks.h"

#include <sys/single_threaded.h>

enum { TIMEOUT_MS = 10 };

static void *time_out(void *argument)
{
    struct lock *lock = argument;
    long long start = now_ms();
    struct timespec deadline = deadline_in(CLOCK_MONOTONIC, TIMEOUT_MS);
    int error;

    errno = EDOM;
    if (is_mutex(lock->kind))
        error = pthread_mutex_clocklock(&lock->mutex, CLOCK_MONOTONIC, &deadline);
    else if (is_rwlock(lock->kind))
        error = pthread_rwlock_clockwrlock(&lock->rwlock, CLOCK_MONOTONIC, &deadline);
    else
        error = SEM_RESULT(sem_clockwait(&lock->semaphore, CLOCK_MONOTONIC, &deadline));
    CHECK_EQ(error, ETIMEDOUT);
    CHECK_EQ(errno, EDOM);
    CHECK(now_ms() - start >= TIMEOUT_MS);
    return NULL;
}

int main(void)
{
    struct lock locks[SPIN_LOCK + 1];
    struct lock *read_lock = &locks[SPIN_LOCK];

    CHECK(__libc_single_threaded);
    for (enum lock_kind kind = 0; kind < SPIN_LOCK; kind++) {
        lock_init(&locks[kind], kind, PTHREAD_PROCESS_PRIVATE);
        lock_acquire(&locks[kind]);
    }
    lock_init(read_lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    make_read_mostly(&read_lock->rwlock);
    CHECK_OK(pthread_rwlock_rdlock(&read_lock->rwlock));

    for (struct lock *lock = locks; lock <= read_lock; lock++) {
        struct task waiter;

        CASE("%s", lock == read_lock ? "read lock" : kind_name(lock->kind));
        join_thread(start_thread(time_out, lock));
        start_blocked(&waiter, pass_through, lock);
        lock_release(lock);
        finish_task(&waiter);
    }
}
