/*
 * Contention on every primitive, with the checks that each did its job and left errno alone.
 *
 * A test runs this under whatever hardship it is about. The workers may be threads or processes.
 * Besides the primitives they use only nanosleep and the clock.
 */
#ifndef WORKLOAD_H
#define WORKLOAD_H

#include "locks.h"

#include <stdatomic.h>

enum {
    WORKERS = 4,
    TURNS_PER_ROUND = 50,
    HOLD_US = 100,
    ERRNO_MARK = EDOM,
};

struct workload {
    int rounds;
    /* Kinds from this one on are left out. */
    enum lock_kind kinds;
    atomic_int workers_started;
    struct lock locks[LOCK_KINDS];
    volatile long counts[LOCK_KINDS];
    pthread_barrier_t barrier;
    atomic_int arrivals;
    atomic_int serial_threads;
    pthread_mutex_t turn_mutex;
    pthread_cond_t turn_changed;
    int turn;
};

static inline void workload_init(struct workload *work, int rounds, int sharing)
{
    work->rounds = rounds;
    work->kinds = LOCK_KINDS;
    work->workers_started = work->arrivals = work->serial_threads = work->turn = 0;
    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++) {
        lock_init(&work->locks[kind], kind, sharing);
        work->counts[kind] = 0;
    }
    barrier_init(&work->barrier, WORKERS, sharing);
    mutex_init(&work->turn_mutex, DEFAULT_MUTEX, sharing);
    cond_init(&work->turn_changed, sharing);
}

/* The first turn holds the lock for long enough that the other workers go to sleep. */
static inline void count_under(struct lock *lock, volatile long *count)
{
    for (int turn = 0; turn < TURNS_PER_ROUND; turn++) {
        if (turn % 2 == 0 || !lock_within(lock, HOLD_US / 2))
            lock_acquire(lock);
        long before = *count;
        if (turn == 0 && lock->kind != SPIN_LOCK)
            sleep_us(HOLD_US);
        *count = before + 1;
        lock_release(lock);
    }
}

static inline void read_under(pthread_rwlock_t *rwlock, volatile long *count)
{
    for (int turn = 0; turn < TURNS_PER_ROUND; turn++) {
        CHECK_OK(pthread_rwlock_rdlock(rwlock));
        long before = *count;
        if (turn == 0)
            sleep_us(HOLD_US);
        CHECK_EQ(*count, before);
        CHECK_OK(pthread_rwlock_unlock(rwlock));
    }
}

static inline void take_turn(struct workload *work, int worker)
{
    CHECK_OK(pthread_mutex_lock(&work->turn_mutex));
    if (work->turn % WORKERS != worker) {
        struct timespec deadline = deadline_in_us(HOLD_US);
        int error = pthread_cond_timedwait(&work->turn_changed, &work->turn_mutex, &deadline);
        CHECK(error == 0 || error == ETIMEDOUT);
    }
    while (work->turn % WORKERS != worker)
        CHECK_OK(pthread_cond_wait(&work->turn_changed, &work->turn_mutex));
    work->turn++;
    CHECK_OK(pthread_cond_broadcast(&work->turn_changed));
    CHECK_OK(pthread_mutex_unlock(&work->turn_mutex));
}

/* To be run by exactly WORKERS threads. */
static inline void *workload_worker(void *argument)
{
    struct workload *work = argument;
    int worker = work->workers_started++;

    errno = ERRNO_MARK;
    for (int round = 1; round <= work->rounds; round++) {
        work->arrivals++;
        work->serial_threads += barrier_wait(&work->barrier);
        CHECK(work->arrivals >= round * WORKERS);
        for (enum lock_kind kind = 0; kind < work->kinds; kind++) {
            count_under(&work->locks[kind], &work->counts[kind]);
            if (is_rwlock(kind))
                read_under(&work->locks[kind].rwlock, &work->counts[kind]);
        }
        take_turn(work, worker);
        CHECK_EQ(errno, ERRNO_MARK);
    }
    return NULL;
}

/* Runs `count` threads to their end. The routine is workload_worker, or calls it. */
static inline void run_workers(struct workload *work, int count, void *(*routine)(void *))
{
    pthread_t threads[WORKERS];

    for (int i = 0; i < count; i++)
        threads[i] = start_thread(routine, work);
    for (int i = 0; i < count; i++)
        join_thread(threads[i]);
}

/* Checks the totals, and leaves the objects as they are, ready for another run. */
static inline void workload_check(struct workload *work)
{
    long expected = (long)work->rounds * WORKERS * TURNS_PER_ROUND;

    for (enum lock_kind kind = 0; kind < work->kinds; kind++) {
        if (work->counts[kind] != expected)
            FAIL("%s: counted %ld, not %ld", kind_name(kind), work->counts[kind], expected);
        work->counts[kind] = 0;
    }
    CHECK_EQ(work->serial_threads, work->rounds);
    CHECK_EQ(work->turn, work->rounds * WORKERS);
    work->workers_started = work->arrivals = work->serial_threads = work->turn = 0;
}

static inline void workload_run(struct workload *work)
{
    run_workers(work, WORKERS, workload_worker);
    workload_check(work);
}

static inline void workload_destroy(struct workload *work)
{
    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++)
        lock_destroy(&work->locks[kind]);
    CHECK_OK(pthread_barrier_destroy(&work->barrier));
    CHECK_OK(pthread_cond_destroy(&work->turn_changed));
    CHECK_OK(pthread_mutex_destroy(&work->turn_mutex));
}

/* One short visit to each lock and to the condition variable, which needs no other worker. */
static inline void workload_tour(struct workload *work)
{
    for (enum lock_kind kind = 0; kind < work->kinds; kind++) {
        struct lock *lock = &work->locks[kind];
        pass_through(lock);
        if (is_rwlock(kind))
            read_once(&lock->rwlock);
    }
    CHECK_OK(pthread_cond_signal(&work->turn_changed));
    CHECK_OK(pthread_mutex_lock(&work->turn_mutex));
    int error = pthread_cond_timedwait(&work->turn_changed, &work->turn_mutex, &LONG_AGO);
    CHECK(error == 0 || error == ETIMEDOUT);
    CHECK_OK(pthread_mutex_unlock(&work->turn_mutex));
}

#endif
