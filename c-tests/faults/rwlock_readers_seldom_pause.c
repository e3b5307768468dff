/*
 * A writer waits in vain behind one long read of a default rwlock. Other readers sleep for its sake
 * only when its wait has doubled, and not at all for a writer that soon gives up and starts again.
 */
#include "locks.h"
#include "tasks.h"

#include <sys/resource.h>

enum { FIRST_PAUSE_MS = 4, SLEEPS_PER_DOUBLING = 2, UNRELATED_SLEEPS = 3, TOTAL_WAIT_US = 300000 };

static struct lock lock;
static atomic_bool has_given_up;

static long own_sleeps(void)
{
    struct rusage usage;

    CHECK_OK(getrusage(RUSAGE_THREAD, &usage));
    return usage.ru_nvcsw;
}

static void *read_and_count_sleeps(void *unused)
{
    long before = own_sleeps();

    (void)unused;
    while (!has_given_up)
        read_once(&lock.rwlock);
    return (void *)(own_sleeps() - before);
}

/* Goes by how long each attempt really took, which on a busy machine is more than was asked. */
static void *write_and_count_doublings(void *timeout_us)
{
    long doublings = 0;

    for (long asked = 0; asked < TOTAL_WAIT_US; asked += (long)timeout_us) {
        long long start = now_ms();

        CHECK(!lock_within(&lock, (long)timeout_us));
        for (long long ms = now_ms() - start; ms >= FIRST_PAUSE_MS; ms /= 2)
            doublings++;
    }
    has_given_up = true;
    return (void *)doublings;
}

static void read_beside_writer(long timeout_us)
{
    CASE("attempts of %ld us", timeout_us);
    has_given_up = false;
    pthread_t reader = start_thread(read_and_count_sleeps, NULL);
    pthread_t writer = start_thread(write_and_count_doublings, (void *)timeout_us);
    long doublings = (long)join_thread(writer);
    long sleeps = (long)join_thread(reader);
    if (sleeps > doublings * SLEEPS_PER_DOUBLING + UNRELATED_SLEEPS)
        FAIL("the reader slept %ld times for %ld doublings", sleeps, doublings);
}

int main(void)
{
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    read_beside_writer(2500);
    read_beside_writer(TOTAL_WAIT_US);
}
