/*
 * A condition wait that times out is interrupted at each instruction. A signal or broadcast made
 * there returns, from another thread or from the handler itself, and the wait then ends.
 */
// test-flags: -Wl,-z,now
// test-timeout: 60
// test-variant: thread -DFROM_HANDLER=false
// test-variant: handler -DFROM_HANDLER=true
// test-unrecorded: stepping through the recorder is too slow
#include "gate.h"
#include "interrupt.h"

static struct gate gate;
static int (*wake)(pthread_cond_t *);

static void *notify(void *unused)
{
    CHECK_OK(wake(&gate.cond));
    return unused;
}

static void intervene(void)
{
    if (FROM_HANDLER)
        notify(NULL);
    else
        join_unhindered(start_thread(notify, NULL));
}

static void interrupt_wait(void)
{
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    start_branching(intervene);
    int result = pthread_cond_timedwait(&gate.cond, &gate.mutex, &LONG_AGO);
    stop_stepping();
    CHECK(result == ETIMEDOUT || (result == 0 && in_branch));
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    if (in_branch) {
        CHECK_OK(pthread_cond_broadcast(&gate.cond));
        CHECK_OK(pthread_cond_destroy(&gate.cond));
    }
    end_branches();
}

int main(void)
{
    struct task other;

    CASE("a signal, behind another waiter");
    start_blocked(&other, gate_wait, &gate);
    wake = pthread_cond_signal;
    interrupt_wait();
    gate_open(&gate, pthread_cond_signal);
    finish_task(&other);

    CASE("a broadcast, with no other waiter");
    wake = pthread_cond_broadcast;
    interrupt_wait();
}
