/* Misuse, and correct uses that look like it. */
#include "scenario.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t other = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t semaphore;

SCENARIO(unlock_free)
{
    for (int i = 0; i < 1000; i++)
        pthread_mutex_unlock(&mutex); /* @unlock_free */
    pthread_rwlock_unlock(&rwlock); /* @unlock_free */
}

static void *unlock_checking(void *unused)
{
    CHECK_EQ(pthread_mutex_unlock(&checking), EPERM); /* @unlock_refused */
    return unused;
}

SCENARIO(unlock_refused)
{
    pthread_mutex_lock(&checking); /* @unlock_refused */
    run_thread(unlock_checking);
    CHECK_OK(pthread_mutex_unlock(&checking));
}

static void *unlock_later(void *unused)
{
    sleep_us(LONG_US);
    pthread_mutex_unlock(&mutex); /* @handed_over */
    return unused;
}

static void *use_as_a_semaphore(void *unused)
{
    pthread_mutex_lock(&mutex); /* @handed_over */
    pthread_t thread = start_thread(unlock_later, NULL);
    pthread_mutex_lock(&mutex);
    join_thread(thread);
    run_thread(unlock_later);
    return unused;
}

/* One misuse, but neither a deadlock nor a lock left behind. */
SCENARIO(handed_over)
{
    run_thread(use_as_a_semaphore);
}

static void *read_for_ever(void *unused)
{
    pthread_rwlock_rdlock(&rwlock); /* @destroy_held */
    about_to_sleep();
    pause();
    return unused;
}

SCENARIO(destroy_held)
{
    pthread_mutex_lock(&mutex); /* @destroy_held */
    pthread_mutex_destroy(&mutex); /* @destroy_held */
    start_sleeper(read_for_ever, NULL);
    pthread_rwlock_destroy(&rwlock); /* @destroy_held */
}

static void *wait_on_cond(void *lock)
{
    pthread_mutex_lock(lock);
    about_to_sleep();
    pthread_cond_wait(&cond, lock); /* @destroy_awaited @two_mutexes */
    pthread_mutex_unlock(lock);
    return NULL;
}

static void *wait_at_barrier(void *unused)
{
    about_to_sleep();
    pthread_barrier_wait(&barrier); /* @destroy_awaited */
    return unused;
}

static void *wait_for_token(void *unused)
{
    about_to_sleep();
    sem_wait(&semaphore); /* @destroy_awaited */
    return unused;
}

SCENARIO(destroy_awaited)
{
    pthread_barrier_init(&barrier, NULL, 2);
    sem_init(&semaphore, 0, 0);
    start_sleeper(wait_on_cond, &mutex);
    start_sleeper(wait_at_barrier, NULL);
    start_sleeper(wait_for_token, NULL);
    pthread_mutex_destroy(&mutex); /* @destroy_awaited */
    pthread_cond_destroy(&cond); /* @destroy_awaited */
    pthread_barrier_destroy(&barrier); /* @destroy_awaited */
    sem_destroy(&semaphore); /* @destroy_awaited */
}

SCENARIO(wait_without_mutex)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 1);

    pthread_cond_timedwait(&cond, &mutex, &deadline); /* @wait_without_mutex */
    pthread_mutex_unlock(&mutex);
    pthread_cond_wait(&cond, &checking); /* @wait_without_mutex */
}

SCENARIO(two_mutexes)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 1);

    start_sleeper(wait_on_cond, &mutex);
    pthread_mutex_lock(&other);
    pthread_cond_timedwait(&cond, &other, &deadline); /* @two_mutexes */
    pthread_mutex_unlock(&other);
}

static void *forget_to_unlock(void *unused)
{
    pthread_rwlock_wrlock(&rwlock); /* @ended_holding */
    return unused;
}

SCENARIO(ended_holding)
{
    for (int i = 0; i < 3; i++) {
        pthread_rwlock_init(&rwlock, NULL);
        run_thread(forget_to_unlock);
    }
}

static void *sleep_holding(void *unused)
{
    pthread_mutex_lock(&mutex); /* @cancelled_holding */
    about_to_sleep();
    pause();
    return unused;
}

SCENARIO(cancelled_holding)
{
    pthread_t thread = start_sleeper(sleep_holding, NULL);

    pthread_cancel(thread);
    CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
}

/* The rest must raise no alarm. */

SCENARIO(one_mutex_after_another)
{
    pthread_t before = start_sleeper(wait_on_cond, &mutex);

    /* It has been woken, though it cannot return yet. */
    pthread_mutex_lock(&mutex);
    pthread_cond_broadcast(&cond);
    pthread_t after = start_sleeper(wait_on_cond, &other);
    pthread_cond_broadcast(&cond);
    pthread_cond_destroy(&cond);
    pthread_mutex_unlock(&mutex);
    join_thread(before);
    join_thread(after);
}

static void unlock(void *lock)
{
    pthread_mutex_unlock(lock);
}

static void *leave_to_a_destructor(void *unused)
{
    pthread_key_t key;

    pthread_key_create(&key, unlock);
    pthread_mutex_lock(&mutex);
    pthread_setspecific(key, &mutex);
    return unused;
}

SCENARIO(unlocked_by_a_destructor)
{
    run_thread(leave_to_a_destructor);
}

static void *lock_other(void *unused)
{
    pthread_mutex_lock(&other);
    return unused;
}

SCENARIO(robust_owner_ends)
{
    pthread_mutexattr_t attr;

    pthread_mutexattr_init(&attr);
    pthread_mutexattr_setrobust(&attr, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&other, &attr);
    run_thread(lock_other);
    CHECK_EQ(pthread_mutex_lock(&other), EOWNERDEAD);
    pthread_mutex_consistent(&other);
    pthread_mutex_unlock(&other);
}

SCENARIO(held_across_fork)
{
    pthread_mutex_lock(&mutex);
    pthread_rwlock_rdlock(&rwlock);
    pid_t child = fork();
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    CHECK_OK(pthread_mutex_unlock(&mutex));
    if (child != 0)
        await_child(child);
}

SCENARIO(held_at_exit)
{
    pthread_mutex_lock(&checking);
    CHECK_EQ(pthread_mutex_lock(&checking), EDEADLK);
}

SCENARIO(renamed_and_exit_at_once)
{
    pthread_setname_np(pthread_self(), "renamed");
    pthread_mutex_lock(&mutex);
    _exit(0);
}

static pthread_key_t last_act;

static void lock_briefly(void *lock)
{
    pthread_mutex_lock(lock);
    pthread_mutex_unlock(lock);
}

static void *lock_at_the_end(void *unused)
{
    pthread_setspecific(last_act, &mutex);
    return unused;
}

/* Each thread first meets the library when it is already ending. */
SCENARIO(many_short_threads)
{
    pthread_key_create(&last_act, lock_briefly);
    for (int i = 0; i < 4200; i++)
        run_thread(lock_at_the_end);
}
