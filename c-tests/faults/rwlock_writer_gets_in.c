/*
 * Two readers relieve each other, so that a default rwlock is never free unless one of them is made
 * to wait. A writer gets in all the same.
 */
#include "locks.h"
#include "tasks.h"

#include <sched.h>

enum { WARM_UP_READS = 40 };

static struct lock lock;
static struct task readers[2];
static atomic_long reads;
static atomic_bool has_written;

static void *read_in_relay(void *argument)
{
    struct task *partner = argument;

    while (!has_written) {
        CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
        long mine = ++reads;
        /* Yielding is no sleep, so a partner that sleeps is being kept out. */
        while (reads == mine && !is_asleep(partner->id) && !has_written)
            sched_yield();
        lock_release(&lock);
    }
    return NULL;
}

int main(void)
{
    struct task writer;

    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    start_task(&readers[0], read_in_relay, &readers[1]);
    start_task(&readers[1], read_in_relay, &readers[0]);
    AWAIT(reads > WARM_UP_READS);
    start_task(&writer, pass_through, &lock);
    finish_task(&writer);
    has_written = true;
    finish_task(&readers[0]);
    finish_task(&readers[1]);
}
