/*
 * A wait whose deadline has passed is repeated, stopped after its first instruction, its second,
 * and so on. There a patient waiter lines up behind it and the only wake-up is sent. That wake-up
 * must reach the patient waiter, whether or not the other is given it first.
 */
// test-flags: -Wl,-z,now
// test-timeout: 120
#include "gate.h"
#include "step.h"
#include "tasks.h"

static struct gate gate;
static struct lock lock;

struct race {
    void (*wait_impatiently)(void);
    void *(*wait_patiently)(void *);
    void *(*wake)(void *);
    void *object;
};

static const struct race *race;
static struct task patient;
static struct task waker;
static volatile int steps_left;

static bool intervene_when_due(void)
{
    if (--steps_left > 0)
        return true;
    start_and_settle(&patient, race->wait_patiently, race->object);
    start_and_settle(&waker, race->wake, race->object);
    return false;
}

static void run_race(struct race chosen)
{
    race = &chosen;
    for (int step = 1;; step++) {
        steps_left = step;
        race->wait_impatiently();
        if (steps_left > 0)
            return;
        finish_task(&waker);
        finish_task(&patient);
    }
}

static void wait_on_condition(void)
{
    gate_init(&gate, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    start_stepping(intervene_when_due);
    int result = pthread_cond_timedwait(&gate.cond, &gate.mutex, &LONG_AGO);
    stop_stepping();
    if (result != ETIMEDOUT)
        CHECK_OK(pthread_cond_signal(&gate.cond));
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
}

static void *signal_gate(void *argument)
{
    gate_open(argument, pthread_cond_signal);
    return NULL;
}

/* The lock is held in a way that lets the waker release it. */
static void wait_for_lock(void)
{
    lock_init(&lock, lock.kind, PTHREAD_PROCESS_PRIVATE);
    if (is_rwlock(lock.kind))
        CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    else
        lock_acquire(&lock);
    start_stepping(intervene_when_due);
    bool acquired = lock_by(&lock, LONG_AGO);
    stop_stepping();
    if (acquired)
        lock_release(&lock);
}

int main(void)
{
    static const enum lock_kind kinds[] = {DEFAULT_MUTEX, RWLOCK, SEMAPHORE};

    CASE("condition variable");
    run_race((struct race){wait_on_condition, gate_wait, signal_gate, &gate});
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        CASE("%s", kind_name(kinds[i]));
        lock.kind = kinds[i];
        run_race((struct race){wait_for_lock, pass_through, release_only, &lock});
    }
}
