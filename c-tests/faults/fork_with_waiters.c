/*
 * In a forked child the waiters are gone and ownership stays: the forking thread can release what
 * it holds, nothing is handed to a thread that does not exist, and the objects serve new threads.
 */
#include "gate.h"
#include "tasks.h"

enum { WAITERS = 3 };

static void hand_to_new_thread(struct lock *lock)
{
    struct task waiter;

    start_blocked(&waiter, pass_through, lock);
    lock_release(lock);
    finish_task(&waiter);
}

static void fork_holding(enum lock_kind kind, bool for_reading)
{
    struct lock lock;
    struct task waiters[WAITERS];

    CASE("%s%s", kind_name(kind), for_reading ? ", for reading" : "");
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    if (for_reading) {
        make_read_mostly(&lock.rwlock);
        CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    } else {
        lock_acquire(&lock);
    }
    for (int i = 0; i < WAITERS; i++)
        start_blocked(&waiters[i], pass_through, &lock);
    let_starve(&waiters[0]);

    pid_t child = fork_child();
    if (child == 0) {
        lock_release(&lock);
        if (is_rwlock(kind))
            make_read_mostly(&lock.rwlock);
        CHECK(lock_try(&lock));
        hand_to_new_thread(&lock);
        lock_destroy(&lock);
        _exit(EXIT_SUCCESS);
    }
    expect_success(child);
    lock_release(&lock);
    for (int i = 0; i < WAITERS; i++)
        finish_task(&waiters[i]);
}

/* The child's new thread gets the stack of a vanished waiter, and must get the one signal too. */
static void fork_with_condition_waiters(void)
{
    static struct gate gate;
    struct task waiters[WAITERS];

    CASE("condition variable");
    for (int i = 0; i < WAITERS; i++)
        start_blocked(&waiters[i], gate_wait, &gate);

    pid_t child = fork_child();
    if (child == 0) {
        start_blocked(&waiters[0], gate_wait, &gate);
        gate_open(&gate, pthread_cond_signal);
        finish_task(&waiters[0]);
        CHECK_OK(pthread_cond_destroy(&gate.cond));
        _exit(EXIT_SUCCESS);
    }
    expect_success(child);
    gate_open(&gate, pthread_cond_broadcast);
    for (int i = 0; i < WAITERS; i++)
        finish_task(&waiters[i]);
}

int main(void)
{
    /* The kernel knows robust and inheriting mutexes by the thread id, which a fork changes. */
    for (enum lock_kind kind = 0; kind < ROBUST_MUTEX; kind++)
        fork_holding(kind, false);
    for (enum lock_kind kind = RWLOCK; is_rwlock(kind); kind++) {
        fork_holding(kind, false);
        fork_holding(kind, true);
    }
    fork_holding(SEMAPHORE, false);
    fork_with_condition_waiters();
}
