/*
 * A mutex whose waiters sleep in a queue.
 *
 * A spin lock guards the mutex's own fields, for a few instructions at a time. Unlock does not
 * free the mutex if a thread is waiting, but hands it over, so nobody can jump the queue.
 */
#include "../lecture.h"

enum { THREADS = 4, INCREMENTS = 100 };

struct waiter {
    sem_t runnable;
    struct waiter *next;
};

struct Mutex {
    pthread_spinlock_t guard;
    bool lock_taken;
    struct waiter *wait_queue;
    atomic_long arrivals; /* only for checking the order */
};

/* Returns the caller's place in the order of arrival. */
static long LockMutex(struct Mutex *m)
{
    pthread_spin_lock(&m->guard);
    long place = m->arrivals++;
    if (!m->lock_taken) {
        m->lock_taken = true;
        pthread_spin_unlock(&m->guard);
        return place;
    }

    struct waiter self = {.next = NULL};
    sem_init(&self.runnable, 0, 0);
    struct waiter **end = &m->wait_queue;
    while (*end != NULL)
        end = &(*end)->next;
    *end = &self;
    pthread_spin_unlock(&m->guard);

    sem_wait(&self.runnable); /* a post that comes before this wait is not lost */
    sem_destroy(&self.runnable);
    return place;
}

static void UnlockMutex(struct Mutex *m)
{
    pthread_spin_lock(&m->guard);
    struct waiter *first = m->wait_queue;
    if (first != NULL)
        m->wait_queue = first->next;
    else
        m->lock_taken = false;
    pthread_spin_unlock(&m->guard);

    if (first != NULL)
        sem_post(&first->runnable);
}

static struct Mutex mutex;
static long counter;

static void count(int index)
{
    (void)index;
    for (int i = 0; i < INCREMENTS; i++) {
        long place = LockMutex(&mutex);
        CHECK_EQ(place, counter + 1); /* main had place 0 */
        slow_increment(&counter);
        UnlockMutex(&mutex);
    }
}

int main(void)
{
    pthread_spin_init(&mutex.guard, PTHREAD_PROCESS_PRIVATE);

    LockMutex(&mutex);
    start_workers(count, THREADS);
    AWAIT(mutex.arrivals == 1 + THREADS);
    UnlockMutex(&mutex);
    join_workers();

    CHECK_EQ(counter, THREADS * INCREMENTS);
    printf("counted to %ld, each thread served in order of arrival\n", counter);
    return 0;
}
