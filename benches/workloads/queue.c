/* A bounded queue under a mutex and two conditions. An operation is one item. Invariant: every item
 * comes out once, and in order. */
#include "workloads.h"

#include <time.h>

enum { CAPACITY = 16 };

static const struct timespec between_jobs = {.tv_nsec = 1000 * 1000};

static struct {
    mutex lock;
    condition not_empty;
    condition not_full;
    uint64_t put;
    uint64_t taken;
    unsigned producers_left;
    uint64_t items[CAPACITY];
} OWN_LINE queue;

static _Atomic uint64_t all_consumed;

static void put(void)
{
    mutex_lock(&queue.lock);
    while (queue.put - queue.taken == CAPACITY) {
        condition_wait(&queue.not_full, &queue.lock);
    }
    queue.items[queue.put % CAPACITY] = queue.put;
    queue.put++;
    condition_signal(&queue.not_empty);
    mutex_unlock(&queue.lock);
}

/* False once there will be no more. */
static bool take(void)
{
    mutex_lock(&queue.lock);
    while (queue.put == queue.taken && queue.producers_left != 0) {
        condition_wait(&queue.not_empty, &queue.lock);
    }
    bool found = queue.put != queue.taken;
    if (found) {
        REQUIRE(queue.items[queue.taken % CAPACITY] == queue.taken);
        queue.taken++;
        condition_signal(&queue.not_full);
    }
    mutex_unlock(&queue.lock);
    return found;
}

static void produce(struct worker *self, const struct timespec *pause)
{
    for (uint64_t done = 0; running(self, done); done++) {
        work(settings.think);
        WAITING(self, put());
        if (pause != NULL) {
            REQUIRE(nanosleep(pause, NULL) == 0);
        }
    }
    mutex_lock(&queue.lock);
    queue.producers_left--;
    condition_broadcast(&queue.not_empty);
    mutex_unlock(&queue.lock);
}

static void consume(struct worker *self)
{
    for (uint64_t consumed = 0;; consumed++) {
        bool found;
        WAITING(self, found = take());
        if (!found) {
            all_consumed += consumed;
            return;
        }
        work(settings.think);
    }
}

static struct measurement run_queue(void (*body)(struct worker *), unsigned producers)
{
    if (settings.threads < 2) {
        fail("a queue needs at least two threads");
    }
    mutex_init(&queue.lock);
    condition_init(&queue.not_empty);
    condition_init(&queue.not_full);
    queue.producers_left = producers;
    struct measurement result = run_threads(body);
    REQUIRE(all_consumed == result.operations_in_all_phases);
    return result;
}

/* The first half produce, so that pinning gives each CPU threads of both kinds. */
static void produce_or_consume(struct worker *self)
{
    if (self->index < settings.threads / 2) {
        produce(self, NULL);
    } else {
        consume(self);
    }
}

struct measurement run_buffer(void)
{
    return run_queue(produce_or_consume, settings.threads / 2);
}

static void dispatch_or_serve(struct worker *self)
{
    if (self->index == 0) {
        produce(self, &between_jobs);
    } else {
        consume(self);
    }
}

struct measurement run_pool(void)
{
    return run_queue(dispatch_or_serve, 1);
}
