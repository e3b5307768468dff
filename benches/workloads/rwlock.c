/* Read-write locks. An operation is one lock and unlock. Invariant: no reader sees half a write,
 * and no write is lost. */
#include "workloads.h"

static struct {
    rwlock lock;
    /* Volatile keeps the two halves of a write apart. */
    volatile uint64_t first OWN_LINE;
    volatile uint64_t second;
} OWN_LINE pair;

static _Atomic uint64_t all_writes;

static void read_or_write(struct worker *self)
{
    const uint64_t write_below = UINT64_MAX / 100 * settings.writes;
    const unsigned hold = settings.hold;
    const unsigned think = settings.think;
    uint64_t random = self->index;
    uint64_t writes = 0;
    for (uint64_t done = 0; running(self, done); done++) {
        random = next_random(random);
        if (random < write_below) {
            WAITING(self, write_lock(&pair.lock));
            pair.first++;
            work(hold);
            pair.second++;
            write_unlock(&pair.lock);
            writes++;
        } else {
            WAITING(self, read_lock(&pair.lock));
            uint64_t first = pair.first;
            work(hold);
            REQUIRE(pair.second == first);
            read_unlock(&pair.lock);
        }
        work(think);
    }
    all_writes += writes;
}

struct measurement run_rwlock(void)
{
    rwlock_init(&pair.lock);
    struct measurement result = run_threads(read_or_write);
    REQUIRE(pair.first == all_writes && pair.second == all_writes);
    return result;
}

/* An operation is a lock's whole life: written once, read once. */
static void make_and_drop(struct worker *self)
{
    struct cell {
        rwlock lock;
        uint64_t value;
    } cells[SHORT_LIVED_OBJECTS];

    for (uint64_t done = 0; running(self, done); done++) {
        struct cell *cell = &cells[done % SHORT_LIVED_OBJECTS];
        rwlock_init(&cell->lock);
        WAITING(self, write_lock(&cell->lock));
        cell->value = done;
        write_unlock(&cell->lock);
        read_lock(&cell->lock);
        REQUIRE(cell->value == done);
        read_unlock(&cell->lock);
        rwlock_destroy(&cell->lock);
    }
}

struct measurement run_short_rwlock(void)
{
    return run_threads(make_and_drop);
}
