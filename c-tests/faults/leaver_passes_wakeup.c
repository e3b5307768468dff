/*
 * A waiter that leaves by timeout or signal passes on a wake-up that it was given. An impatient
 * waiter stands in front of a patient one, and the only wake-up comes as the first is leaving.
 */
// test-timeout: 120
#include "gate.h"
#include "tasks.h"

enum { ROUNDS = 60, TIMEOUT_US = 2000, SWEEP_US = 120 };

static struct lock lock;
static struct gate gate;
static struct task impatient;
static struct task patient;
static _Atomic long long timeout_at_us;

static long long now_us(void)
{
    struct timespec now = deadline_in(CLOCK_REALTIME, 0);

    return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

/* Returns at about the time of the timeout, a little later in each round. */
static void line_up(void *(*first)(void *), void *(*second)(void *), void *object, int round)
{
    start_and_settle(&impatient, first, NULL);
    start_and_settle(&patient, second, object);
    while (now_us() < timeout_at_us + round * SWEEP_US / ROUNDS)
        continue;
}

static void *lock_impatiently(void *unused)
{
    timeout_at_us = now_us() + TIMEOUT_US;
    if (lock_within(&lock, TIMEOUT_US))
        lock_release(&lock);
    return unused;
}

static void release_at_timeout(enum lock_kind kind, int round)
{
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    line_up(lock_impatiently, pass_through, &lock, round);
    lock_release(&lock);
    finish_task(&impatient);
    finish_task(&patient);
    lock_destroy(&lock);
}

/* A writer that gives up lets in the readers that it was holding back. */
static void writer_gives_up(enum lock_kind kind)
{
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    line_up(lock_impatiently, read_once, &lock.rwlock, 0);
    finish_task(&impatient);
    finish_task(&patient);
    lock_release(&lock);
    lock_destroy(&lock);
}

static void *wait_impatiently(void *unused)
{
    struct timespec deadline = deadline_in_us(TIMEOUT_US);

    timeout_at_us = now_us() + TIMEOUT_US;
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    if (pthread_cond_timedwait(&gate.cond, &gate.mutex, &deadline) != ETIMEDOUT)
        CHECK_OK(pthread_cond_signal(&gate.cond));
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    return unused;
}

static void signal_at_timeout(int round)
{
    gate_init(&gate, PTHREAD_PROCESS_PRIVATE);
    line_up(wait_impatiently, gate_wait, &gate, round);
    gate_open(&gate, pthread_cond_signal);
    finish_task(&impatient);
    finish_task(&patient);
}

static void *wait_until_interrupted(void *unused)
{
    if (sem_wait(&lock.semaphore) == 0)
        lock_release(&lock);
    return unused;
}

static void post_at_interruption(bool post_first)
{
    lock_init(&lock, SEMAPHORE, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    start_blocked(&impatient, wait_until_interrupted, NULL);
    start_blocked(&patient, pass_through, &lock);
    if (post_first)
        lock_release(&lock);
    CHECK_OK(pthread_kill(impatient.thread, SIGUSR1));
    if (!post_first)
        lock_release(&lock);
    finish_task(&impatient);
    finish_task(&patient);
}

int main(void)
{
    static const enum lock_kind kinds[] = {DEFAULT_MUTEX, ROBUST_MUTEX, RWLOCK, SEMAPHORE};

    handle_signal(SIGUSR1, do_nothing);
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
            release_at_timeout(kinds[i], round);
        writer_gives_up(round % 2 ? RWLOCK : WRITER_FIRST_RWLOCK);
        signal_at_timeout(round);
        post_at_interruption(round % 2);
    }
}
