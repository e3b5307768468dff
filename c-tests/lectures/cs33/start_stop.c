/*
 * Flawed: a condition wait that can be cancelled, with no cleanup handler.
 *
 * A cancelled pthread_cond_wait takes the mutex back before the thread unwinds. Nothing here
 * releases it, so the thread ends as its owner, and it stays locked for good.
 */
#include "../lecture.h"

static enum { STOPPED, STARTED } state = STOPPED;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t queue = PTHREAD_COND_INITIALIZER;

static atomic_bool waiting;
static atomic_bool starting;

static void wait_for_start(void)
{
    pthread_mutex_lock(&mutex);
    waiting = true;
    while (state == STOPPED)
        pthread_cond_wait(&queue, &mutex); /* cancelled here */
    pthread_mutex_unlock(&mutex);
}

static void start(void)
{
    starting = true;
    pthread_mutex_lock(&mutex); /* stuck here */
    state = STARTED;
    pthread_cond_broadcast(&queue);
    pthread_mutex_unlock(&mutex);
}

static void *waiter(void *unused)
{
    wait_for_start();
    return unused;
}

static void starter(int index)
{
    (void)index;
    start();
}

int main(void)
{
    pthread_t cancelled = start_thread(waiter, NULL);
    FORCE(waiting);
    CHECK_OK(pthread_cancel(cancelled));
    CHECK_EQ(join_thread(cancelled), PTHREAD_CANCELED);
    CHECK_EQ(pthread_mutex_trylock(&mutex), EBUSY);

    start_worker(starter, 0);
    FORCE(starting);
    join_or_confirm_stuck(1, "the cancelled thread left the mutex locked");
    return flaw_missed();
}
