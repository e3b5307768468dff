/*
 * A mutex waiter gives the kernel its caller's deadline on its caller's clock, or else no timeout.
 * So it follows a clock that is set, and no timer can hide a lost wake-up.
 */
#include "locks.h"
#include "sleeper.h"
#include "tasks.h"

#include <linux/futex.h>

enum { HOUR_MS = 3600000 };

static struct lock lock;
static clockid_t deadline_clock;
static struct timespec deadline;

static void *timedlock(void *unused)
{
    CHECK_OK(pthread_mutex_timedlock(&lock.mutex, &deadline));
    lock_release(&lock);
    return unused;
}

static void *clocklock(void *unused)
{
    CHECK_OK(pthread_mutex_clocklock(&lock.mutex, deadline_clock, &deadline));
    lock_release(&lock);
    return unused;
}

static void check_no_timeout(struct futex_call call)
{
    CHECK(call.timeout == NULL);
}

static void check_callers_deadline(struct futex_call call)
{
    CHECK_EQ(call.operation & FUTEX_CMD_MASK, FUTEX_WAIT_BITSET);
    CHECK_EQ((call.operation & FUTEX_CLOCK_REALTIME) != 0, deadline_clock == CLOCK_REALTIME);
    CHECK(call.timeout != NULL);
    CHECK_EQ(call.timeout->tv_sec, deadline.tv_sec);
    CHECK_EQ(call.timeout->tv_nsec, deadline.tv_nsec);
}

static void inspect(void *(*wait)(void *), void (*check)(struct futex_call))
{
    struct task waiter;

    lock_acquire(&lock);
    start_blocked(&waiter, wait, &lock);
    check(await_futex_call(waiter.id));
    let_starve(&waiter);
    check(await_futex_call(waiter.id));
    lock_release(&lock);
    finish_task(&waiter);
}

static void inspect_timed(void *(*wait)(void *), clockid_t clock)
{
    deadline_clock = clock;
    deadline = deadline_in(clock, HOUR_MS);
    inspect(wait, check_callers_deadline);
}

static void inspect_every_call(enum lock_kind kind, int sharing)
{
    CASE("%s, sharing %d", kind_name(kind), sharing);
    lock_init(&lock, kind, sharing);
    inspect_timed(timedlock, CLOCK_REALTIME);
    inspect_timed(clocklock, CLOCK_REALTIME);
    inspect_timed(clocklock, CLOCK_MONOTONIC);
    inspect(pass_through, check_no_timeout);
}

int main(void)
{
    for (enum lock_kind kind = 0; kind <= ROBUST_MUTEX; kind++) {
        inspect_every_call(kind, PTHREAD_PROCESS_PRIVATE);
        inspect_every_call(kind, PTHREAD_PROCESS_SHARED);
    }
}
