/* Real-time waiters are served by priority, whatever the order of their arrival. */
// test-alone
#include "gate.h"
#include "realtime.h"
#include "tasks.h"

enum { WAITERS = 6, ABOVE_ALL = 9 };

static const int priorities[WAITERS] = {2, 5, 1, 4, 6, 3};
static const int expected_order[WAITERS] = {4, 1, 3, 5, 0, 2};

static struct lock lock;
static struct gate gate;
static struct task waiters[WAITERS];
static int order[WAITERS];
static atomic_int served;

static void *wait_for_lock(void *number)
{
    set_priority(priorities[(intptr_t)number]);
    lock_acquire(&lock);
    order[served++] = (intptr_t)number;
    lock_release(&lock);
    return NULL;
}

static void *wait_for_signal(void *number)
{
    set_priority(priorities[(intptr_t)number]);
    gate_wait(&gate);
    order[served++] = (intptr_t)number;
    return NULL;
}

static void start_waiters(void *(*routine)(void *))
{
    served = 0;
    for (intptr_t i = 0; i < WAITERS; i++)
        start_blocked(&waiters[i], routine, (void *)i);
    /* Having waited for long must not lift a thread above its priority. */
    sleep_us(STARVED_US);
}

static void check_order(void)
{
    for (int i = 0; i < WAITERS; i++)
        finish_task(&waiters[i]);
    for (int i = 0; i < WAITERS; i++)
        CHECK_EQ(order[i], expected_order[i]);
}

int main(void)
{
    go_realtime(ABOVE_ALL);
    for (enum lock_kind kind = 0; kind < SPIN_LOCK; kind++) {
        CASE("%s", kind_name(kind));
        lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
        lock_acquire(&lock);
        start_waiters(wait_for_lock);
        lock_release(&lock);
        check_order();
    }

    CASE("condition variable");
    start_waiters(wait_for_signal);
    for (int i = 1; i <= WAITERS; i++) {
        gate_open(&gate, pthread_cond_signal);
        AWAIT(served == i);
    }
    check_order();
}
