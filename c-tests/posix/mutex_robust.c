/* A robust mutex whose owner ends gives EOWNERDEAD to the next, who can repair it or give it up. */
#include "mutex_kinds.h"

static pthread_mutex_t mutex;

static int timedlock(void *object)
{
    return pthread_mutex_timedlock(object, &NEVER);
}

static int clocklock(void *object)
{
    return pthread_mutex_clocklock(object, CLOCK_MONOTONIC, &NEVER);
}

static const action ways_to_lock[] = {ACTION(pthread_mutex_lock), ACTION(pthread_mutex_trylock),
                                      timedlock, clocklock};

static void owner_ends(void)
{
    CHECK_OK(in_other_thread(ACTION(pthread_mutex_lock), &mutex));
}

static void repaired(action lock)
{
    owner_ends();
    RETURNS(EOWNERDEAD, lock(&mutex));
    CHECK(is_held(&mutex));
    OK(pthread_mutex_consistent(&mutex));
    RETURNS(EINVAL, pthread_mutex_consistent(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    OK(lock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
}

static void heir_ends_too(void)
{
    owner_ends();
    CHECK_EQ(in_other_thread(ACTION(pthread_mutex_lock), &mutex), EOWNERDEAD);
    RETURNS(EOWNERDEAD, pthread_mutex_lock(&mutex));
    OK(pthread_mutex_consistent(&mutex));
    OK(pthread_mutex_unlock(&mutex));
}

/* The heir holds the mutex once, however many times the dead owner did. */
static void waiter_inherits(struct kind kind)
{
    struct actor owner, waiter;
    actor_start(&owner);
    actor_start(&waiter);
    for (int depth = kind.type == PTHREAD_MUTEX_RECURSIVE ? 3 : 1; depth > 0; depth--)
        CHECK_OK(actor_call(&owner, ACTION(pthread_mutex_lock), &mutex));
    CHECK(actor_blocks(&waiter, ACTION(pthread_mutex_lock), &mutex));
    actor_stop(&owner);
    CHECK_EQ(actor_result(&waiter), EOWNERDEAD);
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_consistent), &mutex));
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_unlock), &mutex));
    OK(try_and_unlock(&mutex));
    actor_stop(&waiter);
}

static void given_up(void)
{
    struct actor waiters[3];
    owner_ends();
    RETURNS(EOWNERDEAD, pthread_mutex_lock(&mutex));
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        actor_start(&waiters[i]);
        CHECK(actor_blocks(&waiters[i], ACTION(pthread_mutex_lock), &mutex));
    }
    OK(pthread_mutex_unlock(&mutex));
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        CHECK_EQ(actor_result(&waiters[i]), ENOTRECOVERABLE);
        actor_stop(&waiters[i]);
    }
    for (size_t i = 0; i < LENGTH(ways_to_lock); i++)
        RETURNS(ENOTRECOVERABLE, ways_to_lock[i](&mutex));
    RETURNS(EINVAL, pthread_mutex_consistent(&mutex));
    OK(pthread_mutex_destroy(&mutex));
}

/* Unlocking out of order must keep the thread's list of held mutexes whole. */
static void several_held(void)
{
    pthread_mutex_t several[6];
    struct actor owner;
    actor_start(&owner);
    for (size_t i = 0; i < LENGTH(several); i++) {
        init_mutex(&several[i], (struct kind){.robust = true, .protocol = i % 2});
        CHECK_OK(actor_call(&owner, ACTION(pthread_mutex_lock), &several[i]));
    }
    const int released[] = {2, 0, 5};
    for (size_t i = 0; i < LENGTH(released); i++)
        CHECK_OK(actor_call(&owner, ACTION(pthread_mutex_unlock), &several[released[i]]));
    actor_stop(&owner);
    for (size_t i = 0; i < LENGTH(several); i++) {
        RETURNS(i == 2 || i == 0 || i == 5 ? 0 : EOWNERDEAD, pthread_mutex_trylock(&several[i]));
        OK(pthread_mutex_unlock(&several[i]));
    }
}

int main(void)
{
    require_robust_lists();
    for (int n = 0; n < KINDS; n++) {
        struct kind kind = nth_kind(n);
        if (!kind.robust)
            continue;
        init_mutex(&mutex, kind);
        for (size_t i = 0; i < LENGTH(ways_to_lock); i++)
            repaired(ways_to_lock[i]);
        heir_ends_too();
        waiter_inherits(kind);
        given_up();
    }
    several_held();
    return 0;
}
