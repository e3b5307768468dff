/* The waits that neither a signal nor a deferred cancellation request may end. */
#ifndef LOCK_WAITS_H
#define LOCK_WAITS_H

#include "mutex_kinds.h"

struct lock_wait {
    const char *name;
    /* Called by one thread before and after another makes the call that has to wait. */
    void (*obstruct)(void);
    action wait;
    void (*release)(void);
};

static pthread_mutex_t the_mutex;
static pthread_rwlock_t the_rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t the_barrier;
static pthread_once_t the_once;
static struct actor once_runner;
static atomic_bool once_may_finish;

static void hold_mutex_of(struct kind kind)
{
    init_mutex(&the_mutex, kind);
    OK(pthread_mutex_lock(&the_mutex));
}

static void hold_mutex(void)
{
    hold_mutex_of((struct kind){.type = PTHREAD_MUTEX_DEFAULT});
}

static void hold_recursive_mutex(void)
{
    hold_mutex_of((struct kind){.type = PTHREAD_MUTEX_RECURSIVE});
}

static void hold_shared_mutex(void)
{
    hold_mutex_of((struct kind){.shared = true});
}

static void hold_robust_mutex(void)
{
    hold_mutex_of((struct kind){.robust = true});
}

static void hold_inheriting_mutex(void)
{
    hold_mutex_of((struct kind){.protocol = PTHREAD_PRIO_INHERIT});
}

static int pass_mutex(void *unused)
{
    (void)unused;
    return lock_and_unlock(&the_mutex);
}

static int pass_mutex_timed(void *unused)
{
    (void)unused;
    OK(pthread_mutex_timedlock(&the_mutex, &NEVER));
    return pthread_mutex_unlock(&the_mutex);
}

static void release_mutex(void)
{
    OK(pthread_mutex_unlock(&the_mutex));
}

static void hold_for_reading(void)
{
    OK(pthread_rwlock_rdlock(&the_rwlock));
}

static void hold_for_writing(void)
{
    OK(pthread_rwlock_wrlock(&the_rwlock));
}

static void release_rwlock(void)
{
    OK(pthread_rwlock_unlock(&the_rwlock));
}

static int pass_as_reader(void *unused)
{
    (void)unused;
    hold_for_reading();
    return pthread_rwlock_unlock(&the_rwlock);
}

static int pass_as_writer(void *unused)
{
    (void)unused;
    hold_for_writing();
    return pthread_rwlock_unlock(&the_rwlock);
}

static void set_up_barrier(void)
{
    OK(pthread_barrier_init(&the_barrier, NULL, 2));
}

static int pass_barrier(void *unused)
{
    (void)unused;
    int result = pthread_barrier_wait(&the_barrier);
    return result == PTHREAD_BARRIER_SERIAL_THREAD ? 0 : result;
}

static void release_barrier(void)
{
    OK(pass_barrier(NULL));
}

static void slow_routine(void)
{
    AWAIT(once_may_finish);
}

static int pass_once(void *unused)
{
    (void)unused;
    return pthread_once(&the_once, slow_routine);
}

static void start_once(void)
{
    the_once = PTHREAD_ONCE_INIT;
    once_may_finish = false;
    actor_start(&once_runner);
    CHECK(actor_blocks(&once_runner, pass_once, NULL));
}

static void finish_once(void)
{
    once_may_finish = true;
    CHECK_OK(actor_result(&once_runner));
    actor_stop(&once_runner);
}

static const struct lock_wait lock_waits[] = {
    {"mutex", hold_mutex, pass_mutex, release_mutex},
    {"mutex with a deadline", hold_mutex, pass_mutex_timed, release_mutex},
    {"recursive mutex", hold_recursive_mutex, pass_mutex, release_mutex},
    {"shared mutex", hold_shared_mutex, pass_mutex, release_mutex},
    {"robust mutex", hold_robust_mutex, pass_mutex, release_mutex},
    {"inheriting mutex", hold_inheriting_mutex, pass_mutex, release_mutex},
    {"reader behind a writer", hold_for_writing, pass_as_reader, release_rwlock},
    {"writer behind a reader", hold_for_reading, pass_as_writer, release_rwlock},
    {"writer behind a writer", hold_for_writing, pass_as_writer, release_rwlock},
    {"barrier", set_up_barrier, pass_barrier, release_barrier},
    {"once", start_once, pass_once, finish_once},
};

#endif
