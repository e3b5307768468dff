/*
 * A wait whose deadline has passed is stepped. After each instruction, in a copy of the process, a
 * patient waiter lines up behind it and the only wake-up is sent. That wake-up must reach the
 * patient waiter, whether or not the other is given it first.
 */
// test-flags: -Wl,-z,now
// test-timeout: 120
// test-unrecorded: stepping through the recorder is too slow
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
static volatile bool in_copy;

/* Copies the process as it is. _Fork runs no handlers, so the library takes it for the original. */
static bool intervene_in_copy(void)
{
    pid_t copy = _Fork();

    CHECK(copy >= 0);
    if (copy != 0) {
        expect_success(copy);
        return true;
    }
    in_copy = true;
    start_and_settle(&patient, race->wait_patiently, race->object);
    start_and_settle(&waker, race->wake, race->object);
    return false;
}

static void run_race(struct race chosen)
{
    race = &chosen;
    race->wait_impatiently();
    if (in_copy) {
        finish_task(&waker);
        finish_task(&patient);
        _exit(EXIT_SUCCESS);
    }
}

static void wait_on_condition(void)
{
    gate_init(&gate, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    start_stepping(intervene_in_copy);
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
    start_stepping(intervene_in_copy);
    bool acquired = lock_by(&lock, LONG_AGO);
    stop_stepping();
    if (acquired)
        lock_release(&lock);
}

int main(void)
{
    static const enum lock_kind kinds[] = {DEFAULT_MUTEX, RWLOCK, SEMAPHORE};

    /* Leaves the shortcuts of a process that has only ever had one thread. */
    join_thread(start_thread(signal_gate, &gate));
    CASE("condition variable");
    run_race((struct race){wait_on_condition, gate_wait, signal_gate, &gate});
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        CASE("%s", kind_name(kinds[i]));
        lock.kind = kinds[i];
        run_race((struct race){wait_for_lock, pass_through, release_only, &lock});
    }
}
