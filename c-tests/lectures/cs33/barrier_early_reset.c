/*
 * Flawed: a barrier whose last arrival resets the count at once.
 *
 * The others wake only after it has released the mutex. By then the count is 0 again, so they go
 * back to sleep, and only the last arrival leaves.
 */
#include "../lecture.h"

static const int number = 3;
static int count;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_here = PTHREAD_COND_INITIALIZER;

static atomic_int arrivals;

static void barrier(void)
{
    pthread_mutex_lock(&mutex);
    arrivals++;
    if (++count == number) {
        pthread_cond_broadcast(&all_here);
        count = 0; /* too early */
    } else {
        while (count != number)
            pthread_cond_wait(&all_here, &mutex); /* stuck here */
    }
    pthread_mutex_unlock(&mutex);
}

static void one_round(int index)
{
    FORCE(arrivals == index);
    barrier();
    printf("thread %d left\n", index);
}

int main(void)
{
    start_workers(one_round, number);
    FORCE(workers[number - 1].finished);
    join_or_confirm_stuck(number - 1, "only the last arrival leaves");
    return flaw_missed();
}
