/* A condition wait, private or shared, releases and retakes every kind of mutex. */
// test-variant: default
// test-variant: native HEDDLE_PSHARED=native
// test-variant: mutex_alone HEDDLE_SERVE=mutex
// test-variant: cond_alone HEDDLE_SERVE=cond
#include "mutex_kinds.h"

static pthread_mutex_t mutex;
static pthread_cond_t cond;
static struct actor waiter;
static bool ready;

static int wait_until_ready(void *unused)
{
    (void)unused;
    int error = pthread_mutex_lock(&mutex);
    while (error == 0 && !ready)
        error = pthread_cond_wait(&cond, &mutex);
    return error;
}

static void start_waiting(void)
{
    ready = false;
    CHECK(actor_blocks(&waiter, wait_until_ready, NULL));
}

static int lock_and_signal(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    ready = true;
    return pthread_cond_signal(&cond);
}

static void signalled(struct kind kind)
{
    start_waiting();
    if (!kind.robust)
        RETURNS(EBUSY, pthread_mutex_destroy(&mutex));
    OK(lock_and_signal(NULL));
    CHECK(actor_is_blocked(&waiter));
    OK(pthread_mutex_unlock(&mutex));
    CHECK_OK(actor_result(&waiter));
    RETURNS(EBUSY, pthread_mutex_trylock(&mutex));
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_unlock), &mutex));
}

/* A recursive mutex comes back with the count that it had. */
static void timed_out(int depth)
{
    for (int i = 0; i < depth; i++)
        OK(pthread_mutex_lock(&mutex));
    struct timespec soon = deadline_in(CLOCK_MONOTONIC, 1);
    RETURNS(ETIMEDOUT, pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &soon));
    for (int i = 0; i < depth; i++) {
        CHECK(is_held(&mutex));
        OK(pthread_mutex_unlock(&mutex));
    }
    CHECK(!is_held(&mutex));
}

static void not_the_owner(void)
{
    RETURNS(EPERM, pthread_cond_wait(&cond, &mutex));
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_lock), &mutex));
    RETURNS(EPERM, pthread_cond_timedwait(&cond, &mutex, &NEVER));
    RETURNS(EPERM, pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &NEVER));
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_unlock), &mutex));
}

static void signaller_ends_holding_the_mutex(void)
{
    start_waiting();
    CHECK_OK(in_other_thread(lock_and_signal, NULL));
    CHECK_EQ(actor_result(&waiter), EOWNERDEAD);
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_consistent), &mutex));
    CHECK_OK(actor_call(&waiter, ACTION(pthread_mutex_unlock), &mutex));
}

static void mutex_is_given_up_meanwhile(void)
{
    start_waiting();
    CHECK_OK(in_other_thread(ACTION(pthread_mutex_lock), &mutex));
    RETURNS(EOWNERDEAD, pthread_mutex_lock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_cond_signal(&cond));
    CHECK_EQ(actor_result(&waiter), ENOTRECOVERABLE);
}

int main(void)
{
    actor_start(&waiter);
    for (int n = 0; n < 2 * KINDS; n++) {
        struct kind kind = nth_kind(n % KINDS);
        pthread_condattr_t attr;
        OK(pthread_condattr_init(&attr));
        OK(pthread_condattr_setpshared(&attr, n / KINDS));
        OK(pthread_cond_init(&cond, &attr));
        init_mutex(&mutex, kind);

        if (checks_owner(kind))
            not_the_owner();
        signalled(kind);
        timed_out(kind.type == PTHREAD_MUTEX_RECURSIVE ? 3 : 1);
        if (kind.robust && has_robust_lists()) {
            signaller_ends_holding_the_mutex();
            mutex_is_given_up_meanwhile();
        }
        OK(pthread_cond_destroy(&cond));
        OK(pthread_mutex_destroy(&mutex));
    }
    actor_stop(&waiter);
    require_robust_lists();
    return 0;
}
