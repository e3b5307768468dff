/*
 * Flawed: a condition wait that releases the mutex before it joins the queue.
 *
 * In the gap another thread can make the condition true and signal an empty queue. The waiter
 * then sleeps until a signal that has already been. birrell_cond.c takes the steps in order.
 */
#include "../lecture.h"
#include "waiter_queue.h"

static atomic_bool in_the_gap;
static atomic_bool signalled;
static atomic_bool queued;

static void cond_wait(struct condition *c, pthread_mutex_t *mutex)
{
    struct waiter self;

    sem_init(&self.wake_up, 0, 0);
    pthread_mutex_unlock(mutex); /* too early */
    in_the_gap = true;
    FORCE(signalled);
    enqueue(c, &self);
    queued = true;
    sem_wait(&self.wake_up); /* stuck here */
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
static bool ready;

static void wait_until_ready(int index)
{
    (void)index;
    pthread_mutex_lock(&mutex);
    while (!ready)
        cond_wait(&condition, &mutex);
    pthread_mutex_unlock(&mutex);
}

static void make_ready(int index)
{
    (void)index;
    FORCE(in_the_gap);
    pthread_mutex_lock(&mutex);
    ready = true;
    cond_signal(&condition);
    pthread_mutex_unlock(&mutex);
    signalled = true;
}

int main(void)
{
    sem_init(&condition.guard, 0, 1);
    start_worker(wait_until_ready, 0);
    start_worker(make_ready, 0);
    FORCE(queued);
    join_or_confirm_stuck(1, "the signal came in the gap, and the waiter sleeps on");
    return flaw_missed();
}
