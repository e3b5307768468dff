/* A broadcast serves hundreds of real-time waiters by priority, though each outranks its sender. */
// test-alone
#include "gate.h"
#include "realtime.h"
#include "tasks.h"

enum { WAITERS = 300, SENDER = 1, LEVELS = 7, HIGHEST = SENDER + LEVELS + 1 };

static struct gate gate;
static int served_priorities[WAITERS];
static atomic_int served;

static void *wait_at(void *priority)
{
    set_priority((intptr_t)priority);
    gate_wait(&gate);
    served_priorities[served++] = (intptr_t)priority;
    return NULL;
}

static void broadcast(bool holds_mutex)
{
    static struct task waiters[WAITERS];

    CASE("%s the mutex", holds_mutex ? "with" : "without");
    gate_init(&gate, PTHREAD_PROCESS_PRIVATE);
    served = 0;
    for (intptr_t i = 0; i < WAITERS; i++) {
        intptr_t priority = i == WAITERS - 1 ? HIGHEST : SENDER + 1 + i % LEVELS;

        start_blocked(&waiters[i], wait_at, (void *)priority);
    }
    if (holds_mutex) {
        gate_open(&gate, pthread_cond_broadcast);
    } else {
        gate.open = true;
        CHECK_OK(pthread_cond_broadcast(&gate.cond));
    }
    for (int i = 0; i < WAITERS; i++)
        finish_task(&waiters[i]);

    CHECK_EQ(served_priorities[0], HIGHEST);
    for (int i = 1; i < WAITERS; i++)
        CHECK(served_priorities[i] <= served_priorities[i - 1]);
}

int main(void)
{
    go_realtime(SENDER);
    broadcast(false);
    broadcast(true);
}
