/*
 * One barrier, used round after round.
 *
 * In each round both threads compute from both results of the round before. The barrier keeps
 * either from reading a result that the other has not written yet.
 */
#include "../lecture.h"

enum { ROUNDS = 200 };

static unsigned results[ROUNDS + 1][2] = {{1, 2}};
static pthread_barrier_t barrier;

static unsigned compute(int side, const unsigned last[2])
{
    return 31 * last[side] + 17 * last[1 - side] + 1;
}

static void rounds(int side)
{
    for (int round = 1; round <= ROUNDS; round++) {
        results[round][side] = compute(side, results[round - 1]);
        pthread_barrier_wait(&barrier);
    }
}

int main(void)
{
    pthread_barrier_init(&barrier, NULL, 2);
    start_workers(rounds, 2);
    join_workers();

    for (int round = 1; round <= ROUNDS; round++) {
        for (int side = 0; side < 2; side++)
            CHECK_EQ(results[round][side], compute(side, results[round - 1]));
    }
    printf("all %d rounds match the serial recurrence\n", ROUNDS);
    return 0;
}
