/*
 * The barrier that POSIX provides.
 *
 * In each round one thread, any one, gets PTHREAD_BARRIER_SERIAL_THREAD and the others get 0.
 * That picks a thread for work that must be done once between rounds.
 */
#include "../lecture.h"

enum { THREADS = 4, ROUNDS = 100 };

static pthread_barrier_t barrier;

static atomic_int arrivals[ROUNDS];
static atomic_int serial_threads[ROUNDS];

static void rounds(int index)
{
    for (int round = 0; round < ROUNDS; round++) {
        arrivals[round]++;
        int result = pthread_barrier_wait(&barrier);
        if (result == PTHREAD_BARRIER_SERIAL_THREAD)
            serial_threads[round]++;
        else
            CHECK_EQ(result, 0);
        if (arrivals[round] != THREADS)
            FAIL("thread %d left round %d early", index, round);
    }
}

int main(void)
{
    CHECK_OK(pthread_barrier_init(&barrier, NULL, THREADS));
    start_workers(rounds, THREADS);
    join_workers();
    CHECK_OK(pthread_barrier_destroy(&barrier));

    for (int round = 0; round < ROUNDS; round++)
        CHECK_EQ(serial_threads[round], 1);
    printf("each of %d rounds had one serial thread\n", ROUNDS);
    return 0;
}
