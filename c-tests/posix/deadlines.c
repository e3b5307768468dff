/*
 * Every timed call refuses bad clocks and nanoseconds, times out on deadlines however far past,
 * never returns early, sleeps on deadlines however far ahead, and leaves its object usable.
 */
// test-variant: default
// test-variant: native HEDDLE_PSHARED=native
#include "mutex_kinds.h"

#include <semaphore.h>

static pthread_mutex_t mutex;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond;
static sem_t semaphore;

/* The arguments of the next call. Calls that take no clock are made when `names_clock` is false. */
static bool names_clock;
static clockid_t clock_id;
static struct timespec deadline;

static struct actor holder, waiter;

struct timed_call {
    const char *name;
    /* Makes the call and undoes a success. */
    action attempt;
    /* Called by `holder` to make the call wait, and to let it succeed. */
    action obstruct, release;
    void *object;
    /* The clock of the variant that takes none. */
    clockid_t own_clock;
};

static int lock_mutex(void *object)
{
    int error = names_clock ? pthread_mutex_clocklock(object, clock_id, &deadline)
                            : pthread_mutex_timedlock(object, &deadline);
    return error ? error : pthread_mutex_unlock(object);
}

static int lock_for_reading(void *object)
{
    int error = names_clock ? pthread_rwlock_clockrdlock(object, clock_id, &deadline)
                            : pthread_rwlock_timedrdlock(object, &deadline);
    return error ? error : pthread_rwlock_unlock(object);
}

static int lock_for_writing(void *object)
{
    int error = names_clock ? pthread_rwlock_clockwrlock(object, clock_id, &deadline)
                            : pthread_rwlock_timedwrlock(object, &deadline);
    return error ? error : pthread_rwlock_unlock(object);
}

/* The error-checking mutex proves that it is held again, whatever the wait returns. */
static int wait_on_cond(void *object)
{
    static pthread_mutex_t guard = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_lock(&guard);
    int error = names_clock ? pthread_cond_clockwait(object, &guard, clock_id, &deadline)
                            : pthread_cond_timedwait(object, &guard, &deadline);
    CHECK_OK(pthread_mutex_unlock(&guard));
    return error;
}

static int wait_on_semaphore(void *object)
{
    int saved = errno;
    int result =
        names_clock ? sem_clockwait(object, clock_id, &deadline) : sem_timedwait(object, &deadline);
    int error = result == -1 ? errno : result;
    errno = saved;
    return error;
}

static void check_failures(const struct timed_call *call)
{
    const long bad_nanoseconds[] = {-1, 1000000000, 1L << 32, LONG_MAX, LONG_MIN};
    for (size_t i = 0; i < LENGTH(bad_nanoseconds); i++) {
        deadline = (struct timespec){deadline_in(clock_id, 0).tv_sec + 1000, bad_nanoseconds[i]};
        RETURNS(EINVAL, call->attempt(call->object));
    }

    const struct timespec past[] = {{0, 0}, {-1, 999999999}, {INT_MIN, 0}, {LONG_MIN, 0}};
    for (size_t i = 0; i < LENGTH(past); i++) {
        deadline = past[i];
        RETURNS(ETIMEDOUT, call->attempt(call->object));
    }

    deadline = deadline_in(clock_id, 2);
    RETURNS(ETIMEDOUT, call->attempt(call->object));
    CHECK(has_passed(clock_id, deadline));
}

static void check_bad_clocks(const struct timed_call *call)
{
    const clockid_t bad[] = {CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID, CLOCK_BOOTTIME, -1,
                             INT_MAX};
    names_clock = true;
    deadline = NEVER;
    for (size_t i = 0; i < LENGTH(bad); i++) {
        clock_id = bad[i];
        RETURNS(EINVAL, call->attempt(call->object));
    }
}

static void obstruct(const struct timed_call *call)
{
    if (call->obstruct)
        CHECK_OK(actor_call(&holder, call->obstruct, call->object));
}

static void check_long_wait(const struct timed_call *call, time_t seconds)
{
    deadline = (struct timespec){seconds, 999999999};
    CHECK(actor_blocks(&waiter, call->attempt, call->object));
    CHECK_OK(actor_call(&holder, call->release, call->object));
    CHECK_OK(actor_result(&waiter));
}

static void check_call(struct timed_call call)
{
    /* Beyond 32 bits of seconds, beyond 63 and 64 bits of nanoseconds, and the last there is. */
    const time_t far[] = {1L << 32, LONG_MAX / 1000000000 + 1, ULONG_MAX / 1000000000 + 1,
                          LONG_MAX};
    const clockid_t clocks[] = {call.own_clock, CLOCK_REALTIME, CLOCK_MONOTONIC};
    for (size_t variant = 0; variant < LENGTH(clocks); variant++) {
        CASE("%s, variant %zu", call.name, variant);
        obstruct(&call);
        check_bad_clocks(&call);
        names_clock = variant > 0;
        clock_id = clocks[variant];
        check_failures(&call);
        for (size_t i = 0; i < LENGTH(far); i++) {
            if (i > 0)
                obstruct(&call);
            check_long_wait(&call, far[i]);
        }

        if (call.obstruct) {
            /* A free lock is taken however late it is. */
            deadline = (struct timespec){LONG_MIN, 0};
            OK(call.attempt(call.object));
        }
    }
}

static void check_cond(clockid_t clock, int shared)
{
    pthread_condattr_t attr;
    OK(pthread_condattr_init(&attr));
    OK(pthread_condattr_setclock(&attr, clock));
    OK(pthread_condattr_setpshared(&attr, shared));
    OK(pthread_cond_init(&cond, &attr));
    check_call((struct timed_call){shared ? "shared condition" : "condition", wait_on_cond, NULL,
                                   ACTION(pthread_cond_signal), &cond, clock});
    OK(pthread_cond_destroy(&cond));
}

int main(void)
{
    actor_start(&holder);
    actor_start(&waiter);

    /* The type changes nothing about waiting, so each protocol is tried with one of them. */
    for (int n = 0; n < KINDS; n += n < 4 ? 1 : 4) {
        char name[32];
        snprintf(name, sizeof name, "mutex of kind %d", n);
        init_mutex(&mutex, nth_kind(n));
        check_call((struct timed_call){name, lock_mutex, ACTION(pthread_mutex_lock),
                                       ACTION(pthread_mutex_unlock), &mutex, CLOCK_REALTIME});
        OK(pthread_mutex_destroy(&mutex));
    }

    action read = ACTION(pthread_rwlock_rdlock);
    action write = ACTION(pthread_rwlock_wrlock);
    action unlock = ACTION(pthread_rwlock_unlock);
    check_call((struct timed_call){"reader behind a writer", lock_for_reading, write, unlock,
                                   &rwlock, CLOCK_REALTIME});
    check_call((struct timed_call){"writer behind a reader", lock_for_writing, read, unlock,
                                   &rwlock, CLOCK_REALTIME});
    check_call((struct timed_call){"writer behind a writer", lock_for_writing, write, unlock,
                                   &rwlock, CLOCK_REALTIME});
    OK(pthread_rwlock_destroy(&rwlock));

    for (int shared = 0; shared < 2; shared++) {
        check_cond(CLOCK_REALTIME, shared);
        check_cond(CLOCK_MONOTONIC, shared);
        OK(sem_init(&semaphore, shared, 0));
        check_call((struct timed_call){"semaphore", wait_on_semaphore, NULL, ACTION(sem_post),
                                       &semaphore, CLOCK_REALTIME});
        OK(sem_destroy(&semaphore));
    }
    actor_stop(&holder);
    actor_stop(&waiter);
    return 0;
}
