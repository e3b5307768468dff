/*
 * One thread holds SIZE read locks (10,000), on as many rwlocks and then on a single one. Every
 * lock keeps writers out until its release, in either order, and no memory is taken to track them.
 */
#include "faults/locks.h"
#include "scale.h"

enum { WARM_UP_READS = 300 };

static long size;
static pthread_rwlock_t *rwlocks;

static void *expect_from_writers(void *result)
{
    for (long i = 0; i < size; i++) {
        CHECK_EQ(pthread_rwlock_trywrlock(&rwlocks[i]), result);
        if (result == 0)
            CHECK_OK(pthread_rwlock_unlock(&rwlocks[i]));
    }
    return NULL;
}

static void hold_all(bool release_in_reverse)
{
    for (long i = 0; i < size; i++) {
        /* A few reads first, so that the lock may count as read-mostly. */
        for (int read = 0; read < WARM_UP_READS; read++)
            read_once(&rwlocks[i]);
        CHECK_OK(pthread_rwlock_rdlock(&rwlocks[i]));
    }
    join_thread(start_thread(expect_from_writers, (void *)EBUSY));
    for (long i = 0; i < size; i++)
        CHECK_OK(pthread_rwlock_unlock(&rwlocks[release_in_reverse ? size - 1 - i : i]));
    join_thread(start_thread(expect_from_writers, 0));
}

static void hold_one_deeply(pthread_rwlock_t *rwlock)
{
    make_read_mostly(rwlock);
    for (long i = 0; i < size; i++)
        CHECK_OK(pthread_rwlock_rdlock(rwlock));
    for (long i = 0; i < size; i++) {
        CHECK_EQ(pthread_rwlock_trywrlock(rwlock), EBUSY);
        CHECK_OK(pthread_rwlock_unlock(rwlock));
    }
    CHECK_OK(pthread_rwlock_trywrlock(rwlock));
    CHECK_OK(pthread_rwlock_unlock(rwlock));
}

int main(int argc, char **argv)
{
    size = size_argument(argc, argv, 10000);
    rwlocks = malloc(size * sizeof *rwlocks);
    CHECK(rwlocks != NULL);
    for (long i = 0; i < size; i++)
        CHECK_OK(pthread_rwlock_init(&rwlocks[i], NULL));

    long before = memory_kib();
    hold_all(false);
    hold_all(true);
    hold_one_deeply(&rwlocks[0]);
    check_no_growth(before);
}
