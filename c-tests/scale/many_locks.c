/*
 * SIZE locks (a million) of each kind are all held at once, and then fought over by two threads.
 * They take no memory beyond their own bytes.
 */
// test-timeout: 120
#include "faults/locks.h"
#include "scale.h"

enum { RIVALS = 2 };

static long size;
static struct counter {
    struct lock lock;
    int count;
} *counters;

static void *count_everywhere(void *unused)
{
    for (long i = 0; i < size; i++) {
        lock_acquire(&counters[i].lock);
        counters[i].count++;
        lock_release(&counters[i].lock);
    }
    return unused;
}

static void use_locks(enum lock_kind kind)
{
    pthread_t rivals[RIVALS];

    for (long i = 0; i < size; i++) {
        lock_init(&counters[i].lock, kind, PTHREAD_PROCESS_PRIVATE);
        lock_acquire(&counters[i].lock);
        counters[i].count = 0;
    }
    for (int i = 0; i < RIVALS; i++)
        rivals[i] = start_thread(count_everywhere, NULL);
    for (long i = 0; i < size; i++) {
        CHECK_EQ(counters[i].count, 0);
        lock_release(&counters[i].lock);
    }
    for (int i = 0; i < RIVALS; i++)
        join_thread(rivals[i]);
    for (long i = 0; i < size; i++) {
        CHECK_EQ(counters[i].count, RIVALS);
        lock_destroy(&counters[i].lock);
    }
}

int main(int argc, char **argv)
{
    size = size_argument(argc, argv, 1000000);
    counters = malloc(size * sizeof *counters);
    CHECK(counters != NULL);
    explicit_bzero(counters, size * sizeof *counters);

    long before = memory_kib();
    use_locks(DEFAULT_MUTEX);
    use_locks(RECURSIVE_MUTEX);
    use_locks(RWLOCK);
    use_locks(SEMAPHORE);
    check_no_growth(before);
}
