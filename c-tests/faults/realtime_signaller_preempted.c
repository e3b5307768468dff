/*
 * A thread signals under the mutex, and its unlock costs it the CPU to a rival for that mutex. The
 * signalled waiter does not depend on the signaller running again.
 */
// test-alone
#include "gate.h"
#include "realtime.h"
#include "tasks.h"

enum { RIVAL = 1, ROUNDS = 3 };

static struct gate gate;
static struct task waiter;

static void *compete(void *unused)
{
    set_priority(RIVAL);
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    /* The mutex is free, so the waiter should lack nothing but the CPU. */
    CHECK(waiter.done || !is_asleep(waiter.id));
    return unused;
}

static void wake_and_lose_cpu(int (*wake)(pthread_cond_t *))
{
    struct task rival;

    gate.open = false;
    start_blocked(&waiter, gate_wait, &gate);
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    gate.open = true;
    CHECK_OK(wake(&gate.cond));
    start_blocked(&rival, compete, NULL);
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    finish_task(&rival);
    finish_task(&waiter);
}

int main(void)
{
    /* All share one CPU, but only the rival is real-time. */
    go_realtime(RIVAL);
    CHECK_OK(pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){0}));
    /* The mutex is kept from round to round, so the later ones find it with a contended past. */
    for (int round = 0; round < ROUNDS; round++) {
        CASE("round %d", round);
        wake_and_lose_cpu(pthread_cond_signal);
        wake_and_lose_cpu(pthread_cond_broadcast);
    }
}
