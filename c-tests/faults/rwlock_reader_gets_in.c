/*
 * A writer that takes the lock again at once cannot keep a reader out, even with try-locks.
 *
 * Both threads share a CPU and the reader never preempts, so it cannot win the race by luck.
 */
#include "locks.h"
#include "tasks.h"

#include <sched.h>

/* One wake-up to find that it is starving, and a few to spare. */
enum { MOST_TURNS = 5 };

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_bool has_read;

static void *read_in_background(void *unused)
{
    CHECK_OK(pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0}));
    CHECK_OK(pthread_rwlock_rdlock(&rwlock));
    has_read = true;
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    return unused;
}

static void hog(bool tries_first)
{
    struct task reader;
    int lost_turns = 0;

    CASE("tries first: %d", tries_first);
    has_read = false;
    CHECK_OK(pthread_rwlock_wrlock(&rwlock));
    start_blocked(&reader, read_in_background, NULL);
    while (!has_read) {
        AWAIT(is_asleep(reader.id));
        sleep_us(STARVED_US);
        CHECK_OK(pthread_rwlock_unlock(&rwlock));
        if (tries_first && pthread_rwlock_trywrlock(&rwlock) == 0)
            CHECK(++lost_turns < MOST_TURNS);
        else
            CHECK_OK(pthread_rwlock_wrlock(&rwlock));
    }
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    finish_task(&reader);
}

int main(void)
{
    cpu_set_t cpus;

    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    CHECK_OK(sched_setaffinity(0, sizeof cpus, &cpus));
    hog(false);
    hog(true);
}
