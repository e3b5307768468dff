/*
 * Two threads find the minimum of 100 million elements, half each.
 *
 * Neither may use the other's result until it is there. The barrier lets neither go on until
 * both have arrived, and makes what each wrote before it visible to the other.
 */
#include "../lecture.h"

#include <limits.h>

#ifndef ELEMENTS
#define ELEMENTS 100000000
#endif

static unsigned char data[ELEMENTS];
static int partial_mins[2];
static int total_mins[2];
static pthread_barrier_t barrier;

static int minimum_of(const unsigned char *values, long count)
{
    int minimum = INT_MAX;

    for (long i = 0; i < count; i++)
        minimum = values[i] < minimum ? values[i] : minimum;
    return minimum;
}

static void find_min(int half)
{
    partial_mins[half] = minimum_of(&data[half * (ELEMENTS / 2)], ELEMENTS / 2);
    pthread_barrier_wait(&barrier);
    total_mins[half] = partial_mins[0] < partial_mins[1] ? partial_mins[0] : partial_mins[1];
}

int main(void)
{
    memset(data, 200, sizeof data);
    data[ELEMENTS / 3] = 42;
    data[ELEMENTS - 1] = 17;

    pthread_barrier_init(&barrier, NULL, 2);
    start_workers(find_min, 2);
    join_workers();

    int serial = minimum_of(data, ELEMENTS);
    CHECK_EQ(total_mins[0], serial);
    CHECK_EQ(total_mins[1], serial);
    printf("both threads found the minimum, %d\n", serial);
    return 0;
}
