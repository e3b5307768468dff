/*
 * When a cancellation request is acted on.
 *
 * The state says whether: while it is disabled a request is held, not dropped. The type says
 * where: at the next cancellation point if deferred, and anywhere if asynchronous.
 */
#include "../lecture.h"

static atomic_bool ready;
static atomic_bool requested;
static atomic_bool survived;

static void *defaults_and_old_values(void *unused)
{
    int old;

    CHECK_OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &old));
    CHECK_EQ(old, PTHREAD_CANCEL_ENABLE);
    CHECK_OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &old));
    CHECK_EQ(old, PTHREAD_CANCEL_DEFERRED);
    CHECK_OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &old));
    CHECK_EQ(old, PTHREAD_CANCEL_ASYNCHRONOUS);
    CHECK_OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &old));
    CHECK_EQ(old, PTHREAD_CANCEL_DISABLE);
    pthread_testcancel(); /* does nothing without a request */
    return unused;
}

static void *disabled(void *unused)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    ready = true;
    AWAIT(requested);
    pthread_testcancel();
    CHECK_OK(usleep(1000));
    survived = true;
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    pthread_testcancel();
    return unused;
}

static void *deferred(void *unused)
{
    ready = true;
    AWAIT(requested); /* not a cancellation point */
    survived = true;
    pthread_testcancel();
    return unused;
}

static void *asynchronous(void *unused)
{
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    ready = true;
    for (;;)
        continue;
    return unused;
}

static void cancel_when_ready(void *(*routine)(void *))
{
    ready = requested = survived = false;
    pthread_t thread = start_thread(routine, NULL);
    AWAIT(ready);
    CHECK_OK(pthread_cancel(thread));
    requested = true;
    CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
}

int main(void)
{
    CHECK_EQ(join_thread(start_thread(defaults_and_old_values, NULL)), NULL);
    puts("a new thread is enabled and deferred");

    cancel_when_ready(disabled);
    CHECK(survived);
    puts("disabled: the request was held until the thread enabled it");

    cancel_when_ready(deferred);
    CHECK(survived);
    puts("deferred: the thread ran on to a cancellation point");

    cancel_when_ready(asynchronous);
    puts("asynchronous: the thread was stopped in an empty loop");
    return 0;
}
