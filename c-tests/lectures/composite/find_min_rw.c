/*
 * Flawed: trading a read lock for a write lock without looking again.
 *
 * Each thread compares its part's minimum with the global one under the read lock. Between
 * releasing that and getting the write lock, another thread may store something smaller, which
 * this one then overwrites.
 */
#include "../lecture.h"

#include <limits.h>

enum { THREADS = 4, PART = 4 };

static const int list[THREADS][PART] = {
    {71, 40, 98, 55},
    {30, 84, 62, 47},
    {93, 58, 20, 36},
    {65, 77, 29, 10},
};
static const int true_minimum = 10;

static int minimum_value = INT_MAX;
static pthread_rwlock_t read_write_lock = PTHREAD_RWLOCK_INITIALIZER;

static atomic_int comparisons;
static atomic_int updates;

static void find_min_rw(int part)
{
    int my_min = INT_MAX;

    for (int i = 0; i < PART; i++) {
        if (list[part][i] < my_min)
            my_min = list[part][i];
    }

    pthread_rwlock_rdlock(&read_write_lock);
    if (my_min < minimum_value) {
        pthread_rwlock_unlock(&read_write_lock);
        comparisons++;
        FORCE(comparisons == THREADS && updates == THREADS - 1 - part); /* the last goes first */
        pthread_rwlock_wrlock(&read_write_lock);
        minimum_value = my_min; /* without comparing again */
        updates++;
    }
    pthread_rwlock_unlock(&read_write_lock);
}

int main(void)
{
    start_workers(find_min_rw, THREADS);
    join_workers();

    printf("found %d, and the minimum is %d\n", minimum_value, true_minimum);
    if (forcing())
        CHECK_EQ(minimum_value, 40);
    if (minimum_value != true_minimum)
        flaw_bites("a larger value overwrote a smaller one");
    return flaw_missed();
}
