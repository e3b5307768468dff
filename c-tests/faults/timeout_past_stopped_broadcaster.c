/*
 * A broadcaster is stopped just before its first system call. The mutex is free, and every timed
 * wait returns without it.
 */
// test-flags: -Wl,-z,now
#include "gate.h"
#include "step.h"
#include "tasks.h"

enum { WAITERS = 3, FIRST_TIMEOUT_MS = 200, LAST_TIMEOUT_MS = 6400 };

static struct gate gate;
static struct task waiters[WAITERS];
static struct timespec deadline;
static atomic_bool has_stopped;

static void *wait_until_deadline(void *unused)
{
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    int result = pthread_cond_timedwait(&gate.cond, &gate.mutex, &deadline);
    CHECK(result == 0 || result == ETIMEDOUT);
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    return unused;
}

static bool stop_at_system_call(void)
{
    if (!is_before_system_call())
        return true;
    has_stopped = true;
    for (int i = 0; i < WAITERS; i++)
        AWAIT(waiters[i].done);
    return false;
}

int main(void)
{
    /* On a busy machine all may time out before the broadcast, which then makes no system call. */
    for (long ms = FIRST_TIMEOUT_MS; !has_stopped; ms *= 2) {
        CHECK(ms <= LAST_TIMEOUT_MS);
        deadline = deadline_in(CLOCK_REALTIME, ms);
        for (int i = 0; i < WAITERS; i++)
            start_and_settle(&waiters[i], wait_until_deadline, NULL);
        start_stepping(stop_at_system_call);
        int error = pthread_cond_broadcast(&gate.cond);
        stop_stepping();
        CHECK_OK(error);
        for (int i = 0; i < WAITERS; i++)
            finish_task(&waiters[i]);
    }
}
