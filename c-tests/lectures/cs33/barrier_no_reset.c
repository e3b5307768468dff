/*
 * Flawed: a barrier whose count is never reset.
 *
 * It works once. In the second round the count runs past `number`, so nobody is last, and every
 * thread waits for good.
 */
#include "../lecture.h"

static const int number = 3;
static int count;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_here = PTHREAD_COND_INITIALIZER;

static atomic_int arrivals;
static atomic_int departures;

static void barrier(void)
{
    pthread_mutex_lock(&mutex);
    arrivals++;
    if (++count == number) {
        pthread_cond_broadcast(&all_here);
    } else {
        while (count != number)
            pthread_cond_wait(&all_here, &mutex); /* stuck here */
    }
    pthread_mutex_unlock(&mutex);
}

static void two_rounds(int index)
{
    barrier();
    printf("thread %d passed round one\n", index);
    departures++;
    FORCE(departures == number);
    barrier();
}

int main(void)
{
    start_workers(two_rounds, number);
    FORCE(arrivals == 2 * number);
    join_or_confirm_stuck(number, "nobody passes round two");
    return flaw_missed();
}
