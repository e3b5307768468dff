/* Mutexes. An operation is one lock and unlock. Invariant: no increment is lost. */
#include "workloads.h"

static struct {
    mutex lock;
    uint64_t count;
} OWN_LINE counter;

static struct measurement run_counting(void (*body)(struct worker *))
{
    struct measurement result = run_threads(body);
    REQUIRE(counter.count == result.operations_in_all_phases);
    return result;
}

static void increment(struct worker *self)
{
    const unsigned hold = settings.hold;
    const unsigned think = settings.think;
    for (uint64_t done = 0; running(self, done); done++) {
        WAITING(self, mutex_lock(&counter.lock));
        uint64_t count = counter.count;
        work(hold);
        counter.count = count + 1;
        mutex_unlock(&counter.lock);
        work(think);
    }
}

struct measurement run_mutex(void)
{
    mutex_init(&counter.lock);
    return run_counting(increment);
}

/* The life of a promise that nobody had to wait for. */
static void make_and_drop(struct worker *self)
{
    struct promise {
        mutex lock;
        condition kept;
        uint64_t uses;
    } promises[SHORT_LIVED_OBJECTS] = {0};

    for (uint64_t done = 0; running(self, done); done++) {
        struct promise *promise = &promises[done % SHORT_LIVED_OBJECTS];
        mutex_init(&promise->lock);
        condition_init(&promise->kept);
        WAITING(self, mutex_lock(&promise->lock));
        promise->uses++;
        condition_broadcast(&promise->kept);
        mutex_unlock(&promise->lock);
        condition_destroy(&promise->kept);
        mutex_destroy(&promise->lock);
    }
    for (unsigned i = 0; i < SHORT_LIVED_OBJECTS; i++) {
        __atomic_fetch_add(&counter.count, promises[i].uses, __ATOMIC_RELAXED);
    }
}

struct measurement run_short_mutex(void)
{
    return run_counting(make_and_drop);
}

#ifdef PEER_POSIX
static void increment_nested(struct worker *self)
{
    const unsigned think = settings.think;
    for (uint64_t done = 0; running(self, done); done++) {
        WAITING(self, mutex_lock(&counter.lock));
        mutex_lock(&counter.lock);
        uint64_t count = counter.count;
        mutex_unlock(&counter.lock);
        counter.count = count + 1;
        mutex_unlock(&counter.lock);
        work(think);
    }
}

struct measurement run_recursive(void)
{
    pthread_mutexattr_t attributes;
    REQUIRE(pthread_mutexattr_init(&attributes) == 0);
    REQUIRE(pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE) == 0);
    REQUIRE(pthread_mutex_init(&counter.lock, &attributes) == 0);
    return run_counting(increment_nested);
}
#endif
