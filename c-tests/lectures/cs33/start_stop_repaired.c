/*
 * start_stop.c, repaired: the unlock is a cleanup handler.
 *
 * The thread holds the mutex whether it leaves the wait by waking or by cancellation, so one
 * handler, popped with 1, serves both ways out.
 */
// test-variant: plain
// test-variant: exceptions -fexceptions
#include "../lecture.h"

enum { WAITERS = 3 };

static enum { STOPPED, STARTED } state = STOPPED;
/* Error checking, so that an unlock succeeds only in the thread that holds the mutex. */
static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t queue = PTHREAD_COND_INITIALIZER;

static atomic_int waiting;
static atomic_int handlers_run;

static void unlock(void *held)
{
    CHECK_OK(pthread_mutex_unlock(held));
    handlers_run++;
}

static void wait_for_start(void)
{
    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, &mutex);
    waiting++;
    while (state == STOPPED)
        pthread_cond_wait(&queue, &mutex);
    pthread_cleanup_pop(1);
}

static void start(void)
{
    pthread_mutex_lock(&mutex);
    state = STARTED;
    pthread_cond_broadcast(&queue);
    pthread_mutex_unlock(&mutex);
}

static void *waiter(void *unused)
{
    wait_for_start();
    return unused;
}

int main(void)
{
    pthread_t threads[WAITERS];

    for (int i = 0; i < WAITERS; i++)
        threads[i] = start_thread(waiter, NULL);
    AWAIT(waiting == WAITERS);

    CHECK_OK(pthread_cancel(threads[0]));
    CHECK_EQ(join_thread(threads[0]), PTHREAD_CANCELED);
    CHECK_EQ(handlers_run, 1);
    puts("the cancelled thread's handler released the mutex");

    start();
    for (int i = 1; i < WAITERS; i++)
        CHECK_EQ(join_thread(threads[i]), NULL);
    CHECK_EQ(handlers_run, WAITERS);
    puts("the others started");
    return 0;
}
