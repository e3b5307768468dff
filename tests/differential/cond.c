/* One condition variable with a random clock, over a mutex of a random kind. */
#include "sequence.h"

static pthread_cond_t cond;
static pthread_mutex_t mutex;
static int generation;

/* Each wait gives its own result, or else that of the unlock that follows it, negated. */
static int then_unlock(int result)
{
    int unlocked = pthread_mutex_unlock(&mutex);
    return unlocked ? -unlocked : result;
}

static int locked_wait(void *object)
{
    int result = pthread_mutex_lock(&mutex);
    for (int seen = generation; result == 0 && seen == generation;)
        result = pthread_cond_wait(object, &mutex);
    return then_unlock(result);
}

static int locked_timedwait(void *object)
{
    pthread_mutex_lock(&mutex);
    return then_unlock(pthread_cond_timedwait(object, &mutex, &deadline));
}

static int locked_clockwait(void *object)
{
    pthread_mutex_lock(&mutex);
    return then_unlock(pthread_cond_clockwait(object, &mutex, chosen_clock, &deadline));
}

static int wait_without_mutex(void *object)
{
    return pthread_cond_wait(object, &mutex);
}

/* Returns whether the mutex refuses an unlock by a thread that does not own it. */
static bool create(void)
{
    int type = below(4);
    int protocol = below(2);
    int robust = below(2);
    int shared = below(2);
    int clock = below(2);
    printf("type %d, protocol %d, robust %d, shared %d, clock %d\n", type, protocol, robust, shared,
           clock);

    pthread_mutexattr_t mutex_attr;
    pthread_mutexattr_init(&mutex_attr);
    pthread_mutexattr_settype(&mutex_attr, type);
    pthread_mutexattr_setprotocol(&mutex_attr, protocol);
    pthread_mutexattr_setrobust(&mutex_attr, robust);
    pthread_mutexattr_setpshared(&mutex_attr, shared && below(2));
    SHOW(pthread_mutex_init(&mutex, &mutex_attr));

    pthread_condattr_t attr;
    pthread_condattr_init(&attr);
    pthread_condattr_setpshared(&attr, shared);
    pthread_condattr_setclock(&attr, clock);
    SHOW(pthread_cond_init(&cond, &attr));
    return robust || type == PTHREAD_MUTEX_ERRORCHECK || type == PTHREAD_MUTEX_RECURSIVE;
}

static void wake_everyone(int thread)
{
    pthread_mutex_lock(&mutex);
    generation++;
    pthread_mutex_unlock(&mutex);
    if (below(2)) {
        CALL(thread, pthread_cond_broadcast, &cond);
    } else {
        for (int left = blocked_threads(); left > 0; left--)
            CALL(thread, pthread_cond_signal, &cond);
    }
    for (int waiter = 0; waiter < THREADS; waiter++)
        if (is_blocked(waiter))
            collect(waiter);
}

void cond_sequence(void)
{
    bool checks_owner = create();
    for (int i = 0; i < STEPS; i++) {
        int thread = any_idle_thread();
        switch (below(6)) {
        case 0:
            if (blocked_threads() < THREADS - 1)
                BLOCK(thread, locked_wait, &cond);
            break;
        case 1:
            choose_deadline(true);
            CALL(thread, locked_timedwait, &cond);
            break;
        case 2:
            choose_deadline(true);
            CALL(thread, locked_clockwait, &cond);
            break;
        case 3:
            if (checks_owner)
                CALL(thread, wait_without_mutex, &cond);
            break;
        case 4:
            if (blocked_threads() == 0)
                CALL(thread, pthread_cond_signal, &cond);
            break;
        default:
            wake_everyone(thread);
        }
    }
    wake_everyone(any_idle_thread());
    SHOW(pthread_cond_destroy(&cond));
    SHOW(pthread_mutex_destroy(&mutex));
}
