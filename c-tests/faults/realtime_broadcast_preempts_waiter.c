/*
 * A low-priority condition wait that times out is preempted, every few instructions, by a thread
 * that broadcasts to one of higher priority still. That one runs before the broadcaster carries on.
 */
// test-flags: -Wl,-z,now
// test-alone
// test-unrecorded: stepping through the recorder is too slow
#include "gate.h"
#include "realtime.h"
#include "step.h"
#include "tasks.h"

enum { LOW = 1, MIDDLE, HIGH };

/* The broadcaster lends its CPU only briefly, and an interrupt or a hypervisor can use that up. */
enum { ATTEMPTS = 5, STRIDE = 5 };

static struct gate gate;
static sem_t may_broadcast;
static long steps_left;
static atomic_bool high_has_run;
static atomic_bool was_in_order;

static void *wait_high(void *unused)
{
    set_priority(HIGH);
    gate_wait(&gate);
    high_has_run = true;
    return unused;
}

static void *broadcast_middle(void *unused)
{
    set_priority(MIDDLE);
    semaphore_wait(&may_broadcast);
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    gate.open = true;
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    CHECK_OK(pthread_cond_broadcast(&gate.cond));
    was_in_order = high_has_run;
    return unused;
}

static bool count_down(void)
{
    if (steps_left-- > 0)
        return true;
    CHECK_OK(sem_post(&may_broadcast));
    return false;
}

static bool keeps_order(long steps)
{
    struct task high;
    struct task middle;

    gate.open = high_has_run = false;
    steps_left = steps;
    start_blocked(&high, wait_high, NULL);
    start_blocked(&middle, broadcast_middle, NULL);
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    start_stepping(count_down);
    int result = pthread_cond_timedwait(&gate.cond, &gate.mutex, &LONG_AGO);
    stop_stepping();
    CHECK(result == 0 || result == ETIMEDOUT);
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    if (steps_left >= 0)
        CHECK_OK(sem_post(&may_broadcast));
    finish_task(&middle);
    finish_task(&high);
    return was_in_order;
}

int main(void)
{
    go_realtime(LOW);
    CHECK_OK(sem_init(&may_broadcast, false, 0));
    for (long steps = 0; steps_left <= 0; steps += STRIDE)
        for (int attempt = 1; !keeps_order(steps); attempt++)
            if (attempt == ATTEMPTS)
                FAIL("the waiter stayed asleep after a preemption at step %ld", steps);
}
