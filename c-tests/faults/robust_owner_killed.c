/*
 * A process is killed after each instruction in turn of locking and unlocking a robust mutex. The
 * mutex is never lost, no waiter is left asleep, and a death inside is reported exactly once.
 */
// test-flags: -Wl,-z,now
// test-timeout: 60
// test-variant: plain -DPROTOCOL=PTHREAD_PRIO_NONE
// test-variant: inheriting -DPROTOCOL=PTHREAD_PRIO_INHERIT
// test-unrecorded: stepping through the recorder is too slow
#include "robust.h"
#include "step.h"
#include "tasks.h"

enum { WAITERS = 2 };

static struct {
    pthread_mutex_t mutex;
    /* Held throughout, so that the victim's list of robust mutexes has to stay whole. */
    pthread_mutex_t outer;
    atomic_bool inside;
    atomic_bool finished;
    atomic_int waiters_ready;
} *shared;

static volatile int steps_left;
static atomic_int deaths_seen;

static bool die_when_due(void)
{
    if (--steps_left == 0)
        raise(SIGKILL);
    return true;
}

static void be_victim(bool contended)
{
    CHECK_OK(pthread_mutex_lock(&shared->outer));
    if (!contended)
        start_stepping(die_when_due);
    CHECK_OK(pthread_mutex_lock(&shared->mutex));
    shared->inside = true;
    if (contended) {
        AWAIT(shared->waiters_ready == WAITERS);
        start_stepping(die_when_due);
    }
    shared->inside = false;
    CHECK_OK(pthread_mutex_unlock(&shared->mutex));
    stop_stepping();
    shared->finished = true;
    raise(SIGKILL);
}

static void *survive(void *unused)
{
    if (lock_robust(&shared->mutex) == EOWNERDEAD) {
        deaths_seen++;
        shared->inside = false;
    }
    CHECK(!shared->inside);
    CHECK_OK(pthread_mutex_unlock(&shared->mutex));
    return unused;
}

static void kill_at_step(int step, bool contended)
{
    struct task waiters[WAITERS];

    robust_init(&shared->mutex, PROTOCOL);
    robust_init(&shared->outer, PROTOCOL);
    shared->waiters_ready = deaths_seen = 0;
    steps_left = step;
    pid_t victim = fork_child();
    if (victim == 0)
        be_victim(contended);

    if (contended) {
        AWAIT(shared->inside);
        for (; shared->waiters_ready < WAITERS; shared->waiters_ready++)
            start_blocked(&waiters[shared->waiters_ready], survive, NULL);
    }
    CHECK_EQ(wait_status(victim), SIGKILL);
    for (int i = 0; i < shared->waiters_ready; i++)
        finish_task(&waiters[i]);
    survive(NULL);
    CHECK(deaths_seen <= (shared->finished ? 0 : 1));
    CHECK_EQ(lock_robust(&shared->outer), EOWNERDEAD);
    CHECK_OK(pthread_mutex_unlock(&shared->outer));
}

int main(void)
{
    require_stepping();
    shared = map_shared(sizeof *shared);
    for (int contended = 0; contended <= 1; contended++) {
        shared->finished = false;
        for (int step = 1; !shared->finished; step++)
            kill_at_step(step, contended);
    }
}
