/*
 * A recursive mutex refuses to overflow its count, and the kernel's deadlock detection is passed
 * on.
 */
#include "mutex_kinds.h"

static void recursion_limit(struct kind kind)
{
    pthread_mutex_t mutex;
    init_mutex(&mutex, kind);
    OK(pthread_mutex_lock(&mutex));
    /* Counting there would take too long. The count is where glibc keeps it. */
    CHECK_EQ(mutex.__data.__count, 1);
    mutex.__data.__count = UINT_MAX - 1;
    OK(pthread_mutex_lock(&mutex));
    RETURNS(EAGAIN, pthread_mutex_lock(&mutex));
    RETURNS(EAGAIN, pthread_mutex_trylock(&mutex));
    RETURNS(EAGAIN, pthread_mutex_timedlock(&mutex, &NEVER));
    RETURNS(EAGAIN, pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &NEVER));
    CHECK_EQ(mutex.__data.__count, UINT_MAX);
    mutex.__data.__count = 1;
    OK(pthread_mutex_unlock(&mutex));
    CHECK(!is_held(&mutex));
}

static void cycle_of_inheriting_mutexes(struct kind kind)
{
    pthread_mutex_t mine, theirs;
    struct actor other;
    init_mutex(&mine, kind);
    init_mutex(&theirs, kind);
    actor_start(&other);
    OK(pthread_mutex_lock(&mine));
    CHECK_OK(actor_call(&other, ACTION(pthread_mutex_lock), &theirs));
    CHECK(actor_blocks(&other, lock_and_unlock, &mine));

    struct timespec soon = deadline_in(CLOCK_REALTIME, 1);
    if (kind.type == PTHREAD_MUTEX_ERRORCHECK || kind.type == PTHREAD_MUTEX_RECURSIVE)
        RETURNS(EDEADLK, pthread_mutex_lock(&theirs));
    else
        RETURNS(ETIMEDOUT, pthread_mutex_timedlock(&theirs, &soon));

    OK(pthread_mutex_unlock(&mine));
    CHECK_OK(actor_result(&other));
    CHECK_OK(actor_call(&other, ACTION(pthread_mutex_unlock), &theirs));
    actor_stop(&other);
}

int main(void)
{
    for (int n = 0; n < KINDS; n++) {
        struct kind kind = nth_kind(n);
        if (kind.type == PTHREAD_MUTEX_RECURSIVE)
            recursion_limit(kind);
        if (kind.protocol == PTHREAD_PRIO_INHERIT)
            cycle_of_inheriting_mutexes(kind);
    }
    return 0;
}
