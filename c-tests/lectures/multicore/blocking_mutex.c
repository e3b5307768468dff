/*
 * A mutex with an owner, from two semaphores.
 *
 * Anyone may post a semaphore, but only its holder should unlock a mutex. Threads wait on `S`,
 * and `M` guards the record of who holds it, so that any other unlock can be ignored.
 */
#include "../lecture.h"

enum { THREADS = 4, INCREMENTS = 100 };

static sem_t M;
static sem_t S;
static bool locked;
static pthread_t holder;

static void lock(void)
{
    sem_wait(&S);
    sem_wait(&M);
    locked = true;
    holder = pthread_self();
    sem_post(&M);
}

static void unlock(void)
{
    sem_wait(&M);
    if (locked && pthread_equal(holder, pthread_self())) {
        locked = false;
        sem_post(&S);
    }
    sem_post(&M);
}

static long counter;

static void count(int index)
{
    (void)index;
    for (int i = 0; i < INCREMENTS; i++) {
        unlock(); /* stray: the mutex is free or another thread's */
        lock();
        slow_increment(&counter);
        unlock();
    }
}

int main(void)
{
    int units;

    sem_init(&M, 0, 1);
    sem_init(&S, 0, 1);

    lock();
    start_workers(count, THREADS);
    check_blocked(&workers[0]);
    CHECK_EQ(counter, 0);
    unlock();
    join_workers();

    CHECK_EQ(counter, THREADS * INCREMENTS);
    sem_getvalue(&S, &units);
    CHECK_EQ(units, 1);
    printf("counted to %ld, despite as many stray unlocks\n", counter);
    return 0;
}
