/*
 * Peterson's lock for two threads, from nothing but loads and stores.
 *
 * The flag says "I want to enter", and the victim breaks a tie: whoever wrote it last waits. The
 * variables must be sequentially consistent atomics. Otherwise the processor may read the other
 * thread's flag before its own store is visible, and both enter.
 */
#include "../lecture.h"

enum { INCREMENTS = 100 };

static atomic_bool flag[2];
static atomic_int victim;

static void lock(int me)
{
    flag[me] = true;
    victim = me;
    while (flag[1 - me] && victim == me)
        sched_yield();
}

static void unlock(int me)
{
    flag[me] = false;
}

static pthread_barrier_t starting_line;
static long counter;

static void count(int me)
{
    pthread_barrier_wait(&starting_line);
    for (int i = 0; i < INCREMENTS; i++) {
        lock(me);
        slow_increment(&counter);
        unlock(me);
    }
}

int main(void)
{
    pthread_barrier_init(&starting_line, NULL, 2);
    start_workers(count, 2);
    join_workers();
    CHECK_EQ(counter, 2 * INCREMENTS);
    printf("counted to %ld\n", counter);
    return 0;
}
