/* Each process-shared object wakes a waiter in another process, under either HEDDLE_PSHARED. */
// test-variant: glibc HEDDLE_PSHARED=glibc
// test-variant: native HEDDLE_PSHARED=native
#include "mutex_kinds.h"

#include <semaphore.h>

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    pthread_rwlock_t rwlock;
    pthread_barrier_t barrier;
    sem_t semaphore;
    bool ready;
} *shared;

static pid_t blocked_child(action call, void *object)
{
    pid_t child = in_child(call, object);
    AWAIT(is_asleep(child));
    return child;
}

static void mutex(struct kind kind)
{
    init_mutex(&shared->mutex, kind);
    OK(pthread_mutex_lock(&shared->mutex));
    CHECK_EQ(child_result(in_child(try_and_unlock, &shared->mutex)), EBUSY);
    if (checks_owner(kind))
        CHECK_EQ(child_result(in_child(ACTION(pthread_mutex_unlock), &shared->mutex)), EPERM);
    pid_t child = blocked_child(lock_and_unlock, &shared->mutex);
    OK(pthread_mutex_unlock(&shared->mutex));
    CHECK_OK(child_result(child));
}

static int wait_until_ready(void *cond)
{
    OK(pthread_mutex_lock(&shared->mutex));
    while (!shared->ready)
        OK(pthread_cond_wait(cond, &shared->mutex));
    return pthread_mutex_unlock(&shared->mutex);
}

static void condition(int (*wake)(pthread_cond_t *))
{
    pthread_condattr_t attr;
    OK(pthread_condattr_init(&attr));
    OK(pthread_condattr_setpshared(&attr, PTHREAD_PROCESS_SHARED));
    OK(pthread_cond_init(&shared->cond, &attr));
    shared->ready = false;
    pid_t child = blocked_child(wait_until_ready, &shared->cond);
    OK(pthread_mutex_lock(&shared->mutex));
    RETURNS(EINVAL,
            pthread_cond_timedwait(&shared->cond, &shared->mutex, &(struct timespec){0, -1}));
    RETURNS(ETIMEDOUT, pthread_cond_timedwait(&shared->cond, &shared->mutex, &LONG_AGO));
    shared->ready = true;
    OK(wake(&shared->cond));
    OK(pthread_mutex_unlock(&shared->mutex));
    CHECK_OK(child_result(child));
    OK(pthread_cond_destroy(&shared->cond));
}

static int read_once(void *lock)
{
    return pthread_rwlock_rdlock(lock) || pthread_rwlock_unlock(lock);
}

static int write_once(void *lock)
{
    return pthread_rwlock_wrlock(lock) || pthread_rwlock_unlock(lock);
}

static void rwlock(pthread_rwlock_t *lock)
{
    CASE("rwlock");
    pthread_rwlockattr_t attr;
    OK(pthread_rwlockattr_init(&attr));
    OK(pthread_rwlockattr_setpshared(&attr, PTHREAD_PROCESS_SHARED));
    OK(pthread_rwlock_init(lock, &attr));

    OK(pthread_rwlock_wrlock(lock));
    RETURNS(EDEADLK, pthread_rwlock_rdlock(lock));
    CHECK_EQ(child_result(in_child(ACTION(pthread_rwlock_tryrdlock), lock)), EBUSY);
    pid_t child = blocked_child(read_once, lock);
    OK(pthread_rwlock_unlock(lock));
    CHECK_OK(child_result(child));

    OK(pthread_rwlock_rdlock(lock));
    CHECK_OK(child_result(in_child(read_once, lock)));
    RETURNS(ETIMEDOUT, pthread_rwlock_timedwrlock(lock, &LONG_AGO));
    child = blocked_child(write_once, lock);
    OK(pthread_rwlock_unlock(lock));
    CHECK_OK(child_result(child));
    OK(pthread_rwlock_destroy(lock));
}

static int is_serial(void *barrier)
{
    return pthread_barrier_wait(barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
}

static void barrier(void)
{
    CASE("barrier");
    pthread_barrierattr_t attr;
    OK(pthread_barrierattr_init(&attr));
    OK(pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED));
    RETURNS(EINVAL, pthread_barrier_init(&shared->barrier, &attr, 0));
    OK(pthread_barrier_init(&shared->barrier, &attr, 2));
    pid_t child = blocked_child(is_serial, &shared->barrier);
    int serial = is_serial(&shared->barrier);
    CHECK_EQ(serial + child_result(child), 1);
    OK(pthread_barrier_destroy(&shared->barrier));
}

static void semaphore(void)
{
    CASE("semaphore");
    OK(sem_init(&shared->semaphore, true, 0));
    pid_t child = blocked_child(ACTION(sem_wait), &shared->semaphore);
    OK(sem_post(&shared->semaphore));
    CHECK_OK(child_result(child));
    GETS(0, sem_getvalue, &shared->semaphore);
}

int main(void)
{
    shared = shared_memory(sizeof *shared);
    for (int n = 0; n < KINDS; n++) {
        if (!nth_kind(n).shared)
            continue;
        mutex(nth_kind(n));
        condition(n % 3 ? pthread_cond_signal : pthread_cond_broadcast);
        OK(pthread_mutex_destroy(&shared->mutex));
    }
    rwlock(&shared->rwlock);
    barrier();
    semaphore();
    return 0;
}
