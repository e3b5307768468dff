/*
 * Garbage collectors and profilers stop a thread by parking it in a signal handler. If it was only
 * waiting, the others carry on: nothing may be handed to it that they then have to wait for.
 */
#include "gate.h"
#include "tasks.h"

enum { TURNS = 5 };

static struct task stopped;
static atomic_bool in_handler;

static void park(int number)
{
    (void)number;
    in_handler = true;
    AWAIT(!in_handler);
}

static void stop_waiter(void)
{
    CHECK_OK(pthread_kill(stopped.thread, SIGUSR1));
    AWAIT(in_handler);
}

static void resume_waiter(void)
{
    in_handler = false;
    finish_task(&stopped);
}

static void others_take_lock(enum lock_kind kind)
{
    struct lock lock;
    struct task other;

    CASE("%s", kind_name(kind));
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    start_blocked(&stopped, pass_through, &lock);
    let_starve(&stopped);
    stop_waiter();
    for (int turn = 0; turn < TURNS; turn++) {
        start_blocked(&other, pass_through, &lock);
        lock_release(&lock);
        finish_task(&other);
        CHECK(lock_try(&lock));
    }
    lock_release(&lock);
    resume_waiter();
}

static void readers_pass_stopped_writer(void)
{
    struct lock lock;
    struct task reader;

    CASE("rwlock");
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    start_blocked(&stopped, pass_through, &lock);
    stop_waiter();
    start_task(&reader, read_once, &lock.rwlock);
    finish_task(&reader);
    lock_release(&lock);
    resume_waiter();
}

static void broadcast_reaches_others(void)
{
    static struct gate gate;
    struct task others[TURNS];

    CASE("condition variable");
    start_blocked(&stopped, gate_wait, &gate);
    for (int i = 0; i < TURNS; i++)
        start_blocked(&others[i], gate_wait, &gate);
    stop_waiter();
    gate_open(&gate, pthread_cond_broadcast);
    for (int i = 0; i < TURNS; i++)
        finish_task(&others[i]);
    resume_waiter();
}

static void *arrive(void *barrier)
{
    barrier_wait(barrier);
    return NULL;
}

static void barrier_releases_others(void)
{
    pthread_barrier_t barrier;
    struct task other;

    CASE("barrier");
    barrier_init(&barrier, 3, PTHREAD_PROCESS_PRIVATE);
    start_blocked(&stopped, arrive, &barrier);
    start_blocked(&other, arrive, &barrier);
    stop_waiter();
    barrier_wait(&barrier);
    finish_task(&other);
    resume_waiter();
}

int main(void)
{
    handle_signal(SIGUSR1, park);
    for (enum lock_kind kind = 0; kind <= RWLOCK; kind++)
        others_take_lock(kind);
    others_take_lock(SEMAPHORE);
    readers_pass_stopped_writer();
    broadcast_reaches_others();
    barrier_releases_others();
}
