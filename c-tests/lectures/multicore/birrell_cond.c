/*
 * Birrell's fair condition variable, from semaphores.
 *
 * Each waiter sleeps on a semaphore of its own, and a signal posts the one at the head of the
 * queue. A waiter joins the queue before it releases the mutex, so no signal can miss it.
 */
#include "../lecture.h"
#include "waiter_queue.h"

enum { THREADS = 4, TURNS = 50 };

static void cond_wait(struct condition *c, pthread_mutex_t *mutex)
{
    struct waiter self;

    sem_init(&self.wake_up, 0, 0);
    enqueue(c, &self);
    pthread_mutex_unlock(mutex);
    sem_wait(&self.wake_up);
    sem_destroy(&self.wake_up);
    pthread_mutex_lock(mutex);
}

static void cond_signal(struct condition *c)
{
    struct waiter *waiter = dequeue(c);

    if (waiter != NULL)
        sem_post(&waiter->wake_up);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct condition condition;
static atomic_int arrivals;
static atomic_int wake_ups;

/* Each thread that wakes signals the next, so one lost signal would stop them all. */
static void relay(int index)
{
    (void)index;
    pthread_mutex_lock(&mutex);
    for (int turn = 0; turn < TURNS; turn++) {
        int place = arrivals++;
        cond_wait(&condition, &mutex);
        CHECK_EQ(wake_ups++, place);
        cond_signal(&condition);
    }
    pthread_mutex_unlock(&mutex);
}

int main(void)
{
    sem_init(&condition.guard, 0, 1);
    start_workers(relay, THREADS);
    AWAIT(arrivals == THREADS);

    pthread_mutex_lock(&mutex);
    cond_signal(&condition);
    pthread_mutex_unlock(&mutex);
    join_workers();
    CHECK_EQ(wake_ups, THREADS * TURNS);
    printf("%d wake-ups, in order of arrival\n", wake_ups);
    return 0;
}
