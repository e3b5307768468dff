/* The owner of priority-ceiling mutexes runs at the highest ceiling that it holds. */
#include "mutex_kinds.h"

#include <linux/capability.h>
#include <sys/resource.h>

enum { BASE = 2, LOWER = 5, HIGHER = 9 };

static pthread_mutex_t lower, higher;
static pthread_cond_t cond;

static int priority_of(pid_t thread)
{
    struct sched_param parameters;
    OK(sched_getparam(thread, &parameters));
    return parameters.sched_priority;
}

static void nesting(void)
{
    OK(pthread_mutex_lock(&lower));
    CHECK_EQ(priority_of(0), LOWER);
    OK(pthread_mutex_trylock(&higher));
    CHECK_EQ(priority_of(0), HIGHER);
    OK(pthread_mutex_unlock(&higher));
    CHECK_EQ(priority_of(0), LOWER);
    OK(pthread_mutex_timedlock(&higher, &NEVER));
    OK(pthread_mutex_unlock(&lower));
    CHECK_EQ(priority_of(0), HIGHER);
    OK(pthread_mutex_unlock(&higher));
    CHECK_EQ(priority_of(0), BASE);
}

static void relocking(int type)
{
    OK(pthread_mutex_lock(&lower));
    if (type == PTHREAD_MUTEX_RECURSIVE) {
        OK(pthread_mutex_lock(&lower));
        OK(pthread_mutex_unlock(&lower));
    } else if (type == PTHREAD_MUTEX_ERRORCHECK) {
        int old;
        RETURNS(EDEADLK, pthread_mutex_setprioceiling(&lower, HIGHER, &old));
        RETURNS(EDEADLK, pthread_mutex_lock(&lower));
        CHECK_EQ(in_other_thread(ACTION(pthread_mutex_unlock), &lower), EPERM);
    }
    CHECK_EQ(priority_of(0), LOWER);
    RETURNS(EBUSY, pthread_mutex_destroy(&lower));
    OK(pthread_mutex_unlock(&lower));
    CHECK_EQ(priority_of(0), BASE);
}

static void failed_attempts_leave_the_priority(struct actor *other)
{
    CHECK_OK(actor_call(other, ACTION(pthread_mutex_lock), &lower));
    RETURNS(EBUSY, pthread_mutex_trylock(&lower));
    RETURNS(ETIMEDOUT, pthread_mutex_timedlock(&lower, &LONG_AGO));
    CHECK_EQ(priority_of(0), BASE);
    CHECK_OK(actor_call(other, ACTION(pthread_mutex_unlock), &lower));
}

static void thread_above_the_ceiling(void)
{
    OK(pthread_setschedprio(pthread_self(), LOWER + 1));
    RETURNS(EINVAL, pthread_mutex_lock(&lower));
    RETURNS(EINVAL, pthread_mutex_trylock(&lower));
    RETURNS(EINVAL, pthread_mutex_timedlock(&lower, &NEVER));
    OK(pthread_setschedprio(pthread_self(), BASE));
}

static void priority_set_while_holding(void)
{
    OK(pthread_mutex_lock(&lower));
    OK(set_fifo_priority(pthread_self(), BASE + 1));
    CHECK_EQ(priority_of(0), LOWER);
    OK(pthread_mutex_unlock(&lower));
    CHECK_EQ(priority_of(0), BASE + 1);
    OK(set_fifo_priority(pthread_self(), BASE));
}

static void changing_the_ceiling(void)
{
    int old = 0;
    GETS(LOWER, pthread_mutex_getprioceiling, &lower);
    RETURNS(EINVAL, pthread_mutex_setprioceiling(&lower, 0, &old));
    RETURNS(EINVAL, pthread_mutex_setprioceiling(&lower, 100, &old));
    OK(pthread_mutex_setprioceiling(&lower, LOWER + 1, &old));
    CHECK_EQ(old, LOWER);
    GETS(LOWER + 1, pthread_mutex_getprioceiling, &lower);
    OK(pthread_mutex_lock(&lower));
    CHECK_EQ(priority_of(0), LOWER + 1);
    OK(pthread_mutex_unlock(&lower));
    OK(pthread_mutex_setprioceiling(&lower, LOWER, &old));
}

static int wait_for_signal(void *mutex)
{
    return pthread_cond_wait(&cond, mutex);
}

static void condition_wait(struct actor *waiter, int sharing)
{
    pthread_condattr_t attr;
    OK(pthread_condattr_init(&attr));
    OK(pthread_condattr_setpshared(&attr, sharing));
    OK(pthread_cond_init(&cond, &attr));
    CHECK_OK(actor_call(waiter, ACTION(pthread_mutex_lock), &lower));
    CHECK(actor_blocks(waiter, wait_for_signal, &lower));
    OK(pthread_mutex_lock(&lower));
    AWAIT(is_asleep(waiter->id));
    CHECK_EQ(priority_of(waiter->id), BASE);
    OK(pthread_cond_signal(&cond));
    OK(pthread_mutex_unlock(&lower));
    CHECK_OK(actor_result(waiter));
    CHECK_EQ(priority_of(waiter->id), LOWER);
    CHECK_OK(actor_call(waiter, ACTION(pthread_mutex_unlock), &lower));
    CHECK_EQ(priority_of(waiter->id), BASE);
}

/* A thread that may not be raised to the ceiling does not get the mutex. */
static int lock_without_the_right(void *mutex)
{
    OK(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){0, 0}));
    /* Dropping every capability works for any user. */
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    OK(syscall(SYS_capset, &header, (struct __user_cap_data_struct[2]){0}));
    RETURNS(EPERM, pthread_mutex_lock(mutex));
    RETURNS(EPERM, pthread_mutex_trylock(mutex));
    return pthread_mutex_destroy(mutex);
}

int main(void)
{
    struct actor other;
    require_fifo_priority(HIGHER);
    OK(set_fifo_priority(pthread_self(), BASE));
    actor_start(&other);
    for (int n = 0; n < 8; n++) {
        struct kind kind = {.type = n % 4, .protocol = PTHREAD_PRIO_PROTECT, .shared = n / 4};
        kind.ceiling = LOWER;
        init_mutex(&lower, kind);
        kind.ceiling = HIGHER;
        init_mutex(&higher, kind);
        nesting();
        relocking(kind.type);
        failed_attempts_leave_the_priority(&other);
        thread_above_the_ceiling();

        changing_the_ceiling();
        CHECK_OK(child_result(in_child(lock_without_the_right, &lower)));
        condition_wait(&other, PTHREAD_PROCESS_PRIVATE);
        condition_wait(&other, PTHREAD_PROCESS_SHARED);
        OK(pthread_mutex_destroy(&lower));
        OK(pthread_mutex_destroy(&higher));
    }
    actor_stop(&other);

    init_mutex(&lower, (struct kind){.protocol = PTHREAD_PRIO_PROTECT, .ceiling = LOWER});
    priority_set_while_holding();
    return 0;
}
