/* When a request is acted on, under each cancellation state and type. */
#include "victim.h"

static void check_settings(int state, int type)
{
    int old = -1;
    OK(pthread_setcancelstate(state, &old));
    CHECK_EQ(old, state);
    OK(pthread_setcanceltype(type, &old));
    CHECK_EQ(old, type);
}

static int has_the_defaults(void *unused)
{
    (void)unused;
    check_settings(PTHREAD_CANCEL_ENABLE, PTHREAD_CANCEL_DEFERRED);
    pthread_testcancel();
    return 0;
}

static int bad_values_change_nothing(void *unused)
{
    (void)unused;
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    const int bad[] = {-1, 2, INT_MAX};
    for (size_t i = 0; i < LENGTH(bad); i++) {
        int old;
        RETURNS(EINVAL, pthread_setcancelstate(bad[i], &old));
        RETURNS(EINVAL, pthread_setcanceltype(bad[i], &old));
    }
    check_settings(PTHREAD_CANCEL_DISABLE, PTHREAD_CANCEL_ASYNCHRONOUS);
    /* A new thread inherits neither setting. */
    return in_other_thread(has_the_defaults, NULL);
}

static int deferred_waits_for_a_point(void *unused)
{
    (void)unused;
    OK(pthread_cancel(pthread_self()));
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    pthread_testcancel();
    OK(usleep(1));
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
    record("enabled");
    pthread_testcancel();
    return 0;
}

static int becoming_asynchronous_acts(void *unused)
{
    (void)unused;
    return pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
}

static int enabling_while_asynchronous_acts(void *unused)
{
    (void)unused;
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    OK(pthread_cancel(pthread_self()));
    record("disabled");
    return pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
}

static int passes_no_point(void *unused)
{
    (void)unused;
    return 0;
}

/* A cancellation point leaves the type as it found it, and so does a wait that sleeps. */
static int points_keep_the_type(void *unused)
{
    (void)unused;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    OK(pthread_mutex_lock(&mutex));
    for (int type = 0; type < 2; type++) {
        OK(pthread_setcanceltype(type, NULL));
        struct timespec soon = deadline_in(CLOCK_REALTIME, 2);
        RETURNS(ETIMEDOUT, pthread_cond_timedwait(&cond, &mutex, &soon));
        OK(nanosleep(&LONG_AGO, NULL));
        check_settings(PTHREAD_CANCEL_ENABLE, type);
    }
    return pthread_mutex_unlock(&mutex);
}

int main(void)
{
    has_the_defaults(NULL);
    CHECK_OK(in_other_thread(bad_values_change_nothing, NULL));
    CHECK(acts_on_pending_request(deferred_waits_for_a_point, NULL));
    CHECK_TRAIL("enabled");
    CHECK(acts_on_pending_request(becoming_asynchronous_acts, NULL));
    CHECK(acts_on_pending_request(enabling_while_asynchronous_acts, NULL));
    CHECK_TRAIL("disabled");
    CHECK(!acts_on_pending_request(passes_no_point, NULL));
    CHECK_OK(in_other_thread(points_keep_the_type, NULL));
    return 0;
}
