/*
 * An unlock leaves the mutex free, however long a waiter has starved. A real-time thread that keeps
 * that waiter off the CPU takes the mutex back with its first try-lock.
 */
// test-alone
#include "locks.h"
#include "realtime.h"
#include "tasks.h"

static void *wait_as_ordinary_thread(void *lock)
{
    CHECK_OK(pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){0}));
    return pass_through(lock);
}

int main(void)
{
    go_realtime(1);
    for (enum lock_kind kind = 0; kind <= ROBUST_MUTEX; kind++) {
        struct lock lock;
        struct task waiter;

        CASE("%s", kind_name(kind));
        lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
        lock_acquire(&lock);
        start_blocked(&waiter, wait_as_ordinary_thread, &lock);
        let_starve(&waiter);
        lock_release(&lock);
        CHECK(lock_try(&lock));
        lock_release(&lock);
        finish_task(&waiter);
    }
}
