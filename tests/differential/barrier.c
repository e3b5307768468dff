/*
 * Rounds of one barrier. Which thread is the serial one is unspecified, so only the sum is shown.
 */
#include "sequence.h"

void barrier_sequence(void)
{
    pthread_barrier_t barrier;
    pthread_barrierattr_t attr;
    pthread_barrierattr_init(&attr);
    pthread_barrierattr_setpshared(&attr, below(2));
    int count;
    do {
        count = below(THREADS + 2) - 1;
        printf("count %d\n", count);
    } while (SHOW(pthread_barrier_init(&barrier, &attr, count)) != 0);

    for (int rounds = below(6); rounds > 0; rounds--) {
        for (int arrived = 1; arrived < count; arrived++)
            BLOCK(any_idle_thread(), pthread_barrier_wait, &barrier);
        int sum_of_results = pthread_barrier_wait(&barrier);
        for (int thread = 0; thread < THREADS; thread++)
            if (is_blocked(thread))
                sum_of_results += collect_silently(thread);
        SHOW(sum_of_results);
    }
    SHOW(pthread_barrier_destroy(&barrier));
}
