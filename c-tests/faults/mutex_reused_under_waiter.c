/*
 * A program gives up on a thread that is stuck on a mutex, and puts something else in the mutex's
 * place. The thread never runs again, so it neither takes a new mutex there nor damages other data.
 */
#include "locks.h"
#include "sleeper.h"
#include "tasks.h"

enum { JUNK = 0x5a, WATCH_US = 200000 };

static struct lock locks[2];
static struct task waiters[2];

static long abandon(struct lock *lock, struct task *waiter)
{
    lock_init(lock, DEFAULT_MUTEX, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(lock);
    start_blocked(waiter, pass_through, lock);
    return count_sleeps(waiter->id);
}

int main(void)
{
    long sleeps[2];
    pthread_mutex_t junk;

    sleeps[0] = abandon(&locks[0], &waiters[0]);
    lock_init(&locks[0], DEFAULT_MUTEX, PTHREAD_PROCESS_PRIVATE);
    pass_through(&locks[0]);

    sleeps[1] = abandon(&locks[1], &waiters[1]);
    memset(&junk, JUNK, sizeof junk);
    locks[1].mutex = junk;

    /* Nothing marks the moment by which a waiter would have stirred. */
    sleep_us(WATCH_US);
    CHECK(memcmp(&locks[1].mutex, &junk, sizeof junk) == 0);
    for (int i = 0; i < 2; i++) {
        CHECK(!waiters[i].done);
        CHECK_EQ(count_sleeps(waiters[i].id), sleeps[i]);
    }
}
