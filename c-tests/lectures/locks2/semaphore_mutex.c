/*
 * A mutex from a semaphore that starts at 1.
 *
 * The one unit is the right to enter: locking takes it, and unlocking puts it back.
 */
#include "../lecture.h"

enum { THREADS = 4, INCREMENTS = 200 };

static sem_t mutex;
static long counter;

static void Lock(void)
{
    sem_wait(&mutex);
}

static void Unlock(void)
{
    sem_post(&mutex);
}

static void count(int index)
{
    (void)index;
    for (int i = 0; i < INCREMENTS; i++) {
        Lock();
        slow_increment(&counter);
        Unlock();
    }
}

int main(void)
{
    sem_init(&mutex, 0, 1);
    start_workers(count, THREADS);
    join_workers();
    CHECK_EQ(counter, THREADS * INCREMENTS);
    printf("counted to %ld\n", counter);
    return 0;
}
