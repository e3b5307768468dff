/*
 * Real-time waiters are served highest priority first.
 */
#include "expect.h"

#include <semaphore.h>

enum { WAITERS = 5, HIGHEST = 9 };

/* Priorities in order of arrival, and the order of service that follows from them. */
static const int priorities[WAITERS] = {2, 5, 3, 5, 4};
static const int expected[WAITERS] = {1, 3, 4, 2, 0};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static sem_t semaphore;
static struct actor waiters[WAITERS];
static atomic_int served;

/* Each of these returns the caller's place in the order of service. */
static int queue_for_mutex(void *object)
{
    OK(pthread_mutex_lock(object));
    int place = served++;
    OK(pthread_mutex_unlock(object));
    return place;
}

static int queue_for_writing(void *object)
{
    OK(pthread_rwlock_wrlock(object));
    int place = served++;
    OK(pthread_rwlock_unlock(object));
    return place;
}

static int queue_for_signal(void *object)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cond_wait(object, &mutex));
    int place = served++;
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_cond_signal(object));
    return place;
}

static int queue_for_post(void *object)
{
    OK(sem_wait(object));
    int place = served++;
    OK(sem_post(object));
    return place;
}

static void check_order(const char *name, action queue, action release, void *object)
{
    CASE("%s", name);
    served = 0;
    for (int i = 0; i < WAITERS; i++)
        CHECK(actor_blocks(&waiters[i], queue, object));

    OK(release(object));
    for (int i = 0; i < WAITERS; i++)
        CHECK_EQ(i, expected[actor_result(&waiters[i])]);
}

int main(void)
{
    use_one_cpu();
    require_fifo_priority(HIGHEST);
    for (int i = 0; i < WAITERS; i++) {
        actor_start(&waiters[i]);
        if (i % 2)
            OK(set_fifo_priority(waiters[i].thread, priorities[i]));
        else
            OK(pthread_setschedprio(waiters[i].thread, priorities[i]));
    }

    OK(pthread_mutex_lock(&mutex));
    check_order("mutex", queue_for_mutex, ACTION(pthread_mutex_unlock), &mutex);
    OK(pthread_rwlock_wrlock(&rwlock));
    check_order("rwlock", queue_for_writing, ACTION(pthread_rwlock_unlock), &rwlock);
    check_order("condition", queue_for_signal, ACTION(pthread_cond_signal), &cond);
    OK(sem_init(&semaphore, false, 0));
    check_order("semaphore", queue_for_post, ACTION(sem_post), &semaphore);

    for (int i = 0; i < WAITERS; i++)
        actor_stop(&waiters[i]);
    return 0;
}
