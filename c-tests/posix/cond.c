/* Whom a signal and a broadcast wake, and when a condition variable can be destroyed. */
// test-variant: default
// test-variant: no_spinning HEDDLE_SPIN=off
#include "mutex_kinds.h"

enum { WAITERS = 4 };

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static struct actor waiters[WAITERS];
static atomic_int woken;

/* Waits once, without a predicate: heddle wakes nobody without a cause. */
static int wait_once(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_wait(&cond, &mutex));
    woken++;
    return pthread_mutex_unlock(&mutex);
}

static void start_waiting(int count)
{
    woken = 0;
    for (int i = 0; i < count; i++)
        CHECK(actor_blocks(&waiters[i], wait_once, NULL));
}

static void finish_waiting(int count)
{
    for (int i = 0; i < count; i++)
        CHECK_OK(actor_result(&waiters[i]));
}

static void nothing_is_remembered(void)
{
    OK(pthread_cond_signal(&cond));
    OK(pthread_cond_broadcast(&cond));
    OK(pthread_mutex_lock(&mutex));
    struct timespec soon = deadline_in(CLOCK_REALTIME, 1);
    RETURNS(ETIMEDOUT, pthread_cond_timedwait(&cond, &mutex, &soon));
    OK(pthread_mutex_unlock(&mutex));
}

static void each_signal_wakes_one(void)
{
    start_waiting(WAITERS);
    for (int sent = 1; sent <= WAITERS; sent++) {
        OK(pthread_cond_signal(&cond));
        AWAIT(woken >= sent);
        for (int i = 0; i < WAITERS; i++)
            actor_is_blocked(&waiters[i]);
        CHECK_EQ(woken, sent);
    }
    finish_waiting(WAITERS);
}

static void a_later_waiter_cannot_take_the_signal(void)
{
    start_waiting(1);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_signal(&cond));
    struct timespec soon = deadline_in(CLOCK_REALTIME, 1);
    RETURNS(ETIMEDOUT, pthread_cond_timedwait(&cond, &mutex, &soon));
    OK(pthread_mutex_unlock(&mutex));
    finish_waiting(1);
}

static void destroyed_straight_after_a_broadcast(void)
{
    start_waiting(WAITERS);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_broadcast(&cond));
    OK(pthread_cond_destroy(&cond));
    memset(&cond, 0xa5, sizeof cond);
    pthread_cond_t overwritten = cond;
    OK(pthread_mutex_unlock(&mutex));
    finish_waiting(WAITERS);
    CHECK_EQ(memcmp(&cond, &overwritten, sizeof cond), 0);
    OK(pthread_cond_init(&cond, NULL));
}

/* The refusal wakes the waiters, as if spuriously. */
static void destroyed_with_waiters(void)
{
    start_waiting(WAITERS);
    RETURNS(EBUSY, pthread_cond_destroy(&cond));
    finish_waiting(WAITERS);
    each_signal_wakes_one();
    OK(pthread_cond_destroy(&cond));
}

int main(void)
{
    for (int i = 0; i < WAITERS; i++)
        actor_start(&waiters[i]);
    nothing_is_remembered();
    each_signal_wakes_one();
    a_later_waiter_cannot_take_the_signal();
    destroyed_straight_after_a_broadcast();
    destroyed_with_waiters();
    for (int i = 0; i < WAITERS; i++)
        actor_stop(&waiters[i]);
    return 0;
}
