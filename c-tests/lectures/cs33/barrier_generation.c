/*
 * A barrier that can be used again, and that survives spurious wake-ups.
 *
 * Waiters do not watch the count, which is reset, but the generation, which only moves on.
 */
#include "../lecture.h"

enum { ROUNDS = 100 };

static const int number = 4;
static int count;
static unsigned generation;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_here = PTHREAD_COND_INITIALIZER;

static void barrier(void)
{
    pthread_mutex_lock(&mutex);
    if (++count < number) {
        unsigned my_generation = generation;
        while (generation == my_generation)
            pthread_cond_wait(&all_here, &mutex);
    } else {
        count = 0;
        generation++;
        pthread_cond_broadcast(&all_here);
    }
    pthread_mutex_unlock(&mutex);
}

static atomic_int arrivals[ROUNDS];

static void rounds(int index)
{
    for (int round = 0; round < ROUNDS; round++) {
        arrivals[round]++;
        barrier();
        if (arrivals[round] != number)
            FAIL("thread %d left round %d early", index, round);
    }
}

int main(void)
{
    start_workers(rounds, number);
    join_workers();
    printf("no thread got ahead in %u rounds\n", generation);
    return 0;
}
