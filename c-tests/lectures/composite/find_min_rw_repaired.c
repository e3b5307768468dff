/*
 * find_min_rw.c, repaired: compare again under the write lock.
 *
 * The comparison under the read lock only spares most threads the write lock. The one that
 * decides is made together with the store. Define USE_MYLIB to use the home-made lock.
 */
// test-variant: pthread
// test-variant: mylib -DUSE_MYLIB
#include "../lecture.h"

#include <limits.h>

#ifdef USE_MYLIB
#include "mylib_rwlock_repaired.h"
#define rwlock_t mylib_rwlock_t
#define rwlock_init mylib_rwlock_init
#define read_lock mylib_rwlock_rlock
#define write_lock mylib_rwlock_wlock
#define unlock mylib_rwlock_unlock
#else
#define rwlock_t pthread_rwlock_t
#define rwlock_init(lock) pthread_rwlock_init(lock, NULL)
#define read_lock pthread_rwlock_rdlock
#define write_lock pthread_rwlock_wrlock
#define unlock pthread_rwlock_unlock
#endif

enum { THREADS = 4, PART = 1000, ROUNDS = 10 };

static int list[THREADS * PART];
static int minimum_value;
static rwlock_t read_write_lock;

static int minimum_of(const int *values, int count)
{
    int minimum = INT_MAX;

    for (int i = 0; i < count; i++) {
        if (values[i] < minimum)
            minimum = values[i];
    }
    return minimum;
}

static void find_min_rw(int part)
{
    int my_min = minimum_of(&list[part * PART], PART);

    read_lock(&read_write_lock);
    if (my_min < minimum_value) {
        unlock(&read_write_lock);
        sleep_us(200); /* invite the others into the gap: it no longer matters */
        write_lock(&read_write_lock);
        if (my_min < minimum_value)
            minimum_value = my_min;
    }
    unlock(&read_write_lock);
}

int main(void)
{
    rwlock_init(&read_write_lock);
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < THREADS * PART; i++)
            list[i] = rand();
        minimum_value = INT_MAX;
        start_workers(find_min_rw, THREADS);
        join_workers();
        CHECK_EQ(minimum_value, minimum_of(list, THREADS * PART));
    }
    printf("the threads found the minimum of each of %d lists\n", ROUNDS);
    return 0;
}
