/* Every kind of lock behind one interface, so that a test can be repeated for each. */
#ifndef LOCKS_H
#define LOCKS_H

#include "check.h"

enum lock_kind {
    DEFAULT_MUTEX,
    ADAPTIVE_MUTEX,
    RECURSIVE_MUTEX,
    CHECKED_MUTEX,
    ROBUST_MUTEX,
    INHERITING_MUTEX,
    RWLOCK,
    WRITER_FIRST_RWLOCK,
    SEMAPHORE,
    SPIN_LOCK,
    LOCK_KINDS,
};

/* Enough reads in a row for a rwlock to decide that it is read-mostly. */
enum { MANY_READS = 20000 };

static const struct timespec LONG_AGO = {1, 0};

struct lock {
    enum lock_kind kind;
    union {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
        sem_t semaphore;
        pthread_spinlock_t spin;
    };
};

static inline const char *kind_name(enum lock_kind kind)
{
    static const char *const names[LOCK_KINDS] = {
        "default mutex", "adaptive mutex", "recursive mutex", "error-checking mutex",
        "robust mutex", "inheriting mutex", "rwlock", "writer-first rwlock", "semaphore",
        "spin lock",
    };

    return names[kind];
}

static inline bool is_mutex(enum lock_kind kind)
{
    return kind < RWLOCK;
}

static inline bool is_rwlock(enum lock_kind kind)
{
    return kind == RWLOCK || kind == WRITER_FIRST_RWLOCK;
}

static inline void mutex_init(pthread_mutex_t *mutex, enum lock_kind kind, int sharing)
{
    pthread_mutexattr_t attributes;

    CHECK_OK(pthread_mutexattr_init(&attributes));
    CHECK_OK(pthread_mutexattr_setpshared(&attributes, sharing));
    if (kind == ADAPTIVE_MUTEX)
        CHECK_OK(pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP));
    if (kind == RECURSIVE_MUTEX)
        CHECK_OK(pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE));
    if (kind == CHECKED_MUTEX)
        CHECK_OK(pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK));
    if (kind == ROBUST_MUTEX)
        CHECK_OK(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    if (kind == INHERITING_MUTEX)
        CHECK_OK(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT));
    CHECK_OK(pthread_mutex_init(mutex, &attributes));
}

static inline void rwlock_init(pthread_rwlock_t *rwlock, enum lock_kind kind, int sharing)
{
    pthread_rwlockattr_t attributes;
    int writer_first = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;

    CHECK_OK(pthread_rwlockattr_init(&attributes));
    CHECK_OK(pthread_rwlockattr_setpshared(&attributes, sharing));
    if (kind == WRITER_FIRST_RWLOCK)
        CHECK_OK(pthread_rwlockattr_setkind_np(&attributes, writer_first));
    CHECK_OK(pthread_rwlock_init(rwlock, &attributes));
}

static inline void cond_init(pthread_cond_t *cond, int sharing)
{
    pthread_condattr_t attributes;

    CHECK_OK(pthread_condattr_init(&attributes));
    CHECK_OK(pthread_condattr_setpshared(&attributes, sharing));
    CHECK_OK(pthread_cond_init(cond, &attributes));
}

static inline void barrier_init(pthread_barrier_t *barrier, unsigned count, int sharing)
{
    pthread_barrierattr_t attributes;

    CHECK_OK(pthread_barrierattr_init(&attributes));
    CHECK_OK(pthread_barrierattr_setpshared(&attributes, sharing));
    CHECK_OK(pthread_barrier_init(barrier, &attributes, count));
}

/* Returns whether this thread was the serial one. */
static inline bool barrier_wait(pthread_barrier_t *barrier)
{
    int result = pthread_barrier_wait(barrier);

    CHECK(result == 0 || result == PTHREAD_BARRIER_SERIAL_THREAD);
    return result != 0;
}

static inline void *read_once(void *rwlock)
{
    CHECK_OK(pthread_rwlock_rdlock(rwlock));
    CHECK_OK(pthread_rwlock_unlock(rwlock));
    return NULL;
}

static inline void make_read_mostly(pthread_rwlock_t *rwlock)
{
    for (int i = 0; i < MANY_READS; i++)
        read_once(rwlock);
}

/* Gives a semaphore call's result as an error code, and leaves errno as the call found it. */
#define SEM_RESULT(call)                   \
    ({                                     \
        int errno_before = errno;          \
        int code = (call) ? errno : 0;     \
        if (code != 0)                     \
            errno = errno_before;          \
        code;                              \
    })

static inline void semaphore_wait(sem_t *semaphore)
{
    int error;

    while ((error = SEM_RESULT(sem_wait(semaphore))) == EINTR)
        continue;
    CHECK_OK(error);
}

static inline void lock_init(struct lock *lock, enum lock_kind kind, int sharing)
{
    lock->kind = kind;
    if (is_mutex(kind))
        mutex_init(&lock->mutex, kind, sharing);
    else if (is_rwlock(kind))
        rwlock_init(&lock->rwlock, kind, sharing);
    else if (kind == SEMAPHORE)
        CHECK_OK(sem_init(&lock->semaphore, sharing == PTHREAD_PROCESS_SHARED, 1));
    else
        CHECK_OK(pthread_spin_init(&lock->spin, sharing));
}

static inline void lock_destroy(struct lock *lock)
{
    if (is_mutex(lock->kind))
        CHECK_OK(pthread_mutex_destroy(&lock->mutex));
    else if (is_rwlock(lock->kind))
        CHECK_OK(pthread_rwlock_destroy(&lock->rwlock));
    else if (lock->kind == SEMAPHORE)
        CHECK_OK(sem_destroy(&lock->semaphore));
    else
        CHECK_OK(pthread_spin_destroy(&lock->spin));
}

/* This and the next two take a rwlock for writing. */
static inline void lock_acquire(struct lock *lock)
{
    if (is_mutex(lock->kind))
        CHECK_OK(pthread_mutex_lock(&lock->mutex));
    else if (is_rwlock(lock->kind))
        CHECK_OK(pthread_rwlock_wrlock(&lock->rwlock));
    else if (lock->kind == SEMAPHORE)
        semaphore_wait(&lock->semaphore);
    else
        CHECK_OK(pthread_spin_lock(&lock->spin));
}

static inline bool lock_try(struct lock *lock)
{
    int error;

    if (is_mutex(lock->kind))
        error = pthread_mutex_trylock(&lock->mutex);
    else if (is_rwlock(lock->kind))
        error = pthread_rwlock_trywrlock(&lock->rwlock);
    else if (lock->kind == SEMAPHORE)
        error = SEM_RESULT(sem_trywait(&lock->semaphore));
    else
        error = pthread_spin_trylock(&lock->spin);
    if (error != 0)
        CHECK_EQ(error, lock->kind == SEMAPHORE ? EAGAIN : EBUSY);
    return error == 0;
}

static inline struct timespec deadline_in_us(long us)
{
    struct timespec time = deadline_in(CLOCK_REALTIME, us / 1000);

    time.tv_nsec += us % 1000 * 1000;
    time.tv_sec += time.tv_nsec / 1000000000;
    time.tv_nsec %= 1000000000;
    return time;
}

/* Gives up at the deadline; a semaphore also on a signal, and a spin lock at once. */
static inline bool lock_by(struct lock *lock, struct timespec deadline)
{
    int error;

    if (is_mutex(lock->kind))
        error = pthread_mutex_timedlock(&lock->mutex, &deadline);
    else if (is_rwlock(lock->kind))
        error = pthread_rwlock_timedwrlock(&lock->rwlock, &deadline);
    else if (lock->kind == SEMAPHORE)
        error = SEM_RESULT(sem_timedwait(&lock->semaphore, &deadline));
    else
        return lock_try(lock);
    if (error != 0 && !(error == EINTR && lock->kind == SEMAPHORE))
        CHECK_EQ(error, ETIMEDOUT);
    return error == 0;
}

static inline bool lock_within(struct lock *lock, long us)
{
    return lock_by(lock, deadline_in_us(us));
}

static inline void lock_release(struct lock *lock)
{
    if (is_mutex(lock->kind))
        CHECK_OK(pthread_mutex_unlock(&lock->mutex));
    else if (is_rwlock(lock->kind))
        CHECK_OK(pthread_rwlock_unlock(&lock->rwlock));
    else if (lock->kind == SEMAPHORE)
        CHECK_OK(sem_post(&lock->semaphore));
    else
        CHECK_OK(pthread_spin_unlock(&lock->spin));
}

/* These two can be a thread's routine. */
static inline void *release_only(void *lock)
{
    lock_release(lock);
    return NULL;
}

static inline void *pass_through(void *lock)
{
    lock_acquire(lock);
    return release_only(lock);
}

#endif
