/*
 * Waits for a mutex, rwlock, barrier or once are not cancellation points. An asynchronous request
 * does end them, and leaves the lock to the next waiter.
 */
// test-variant: default
// test-variant: by_glibc HEDDLE_SERVE=mutex,rwlock,barrier,once
#include "posix/lock_waits.h"
#include "victim.h"

#include <semaphore.h>

static int wait_then_test(void *wait)
{
    OK(((const struct lock_wait *)wait)->wait(NULL));
    record("passed");
    pthread_testcancel();
    return 0;
}

static void deferred_request_waits(const struct lock_wait *wait)
{
    struct victim victim;
    wait->obstruct();
    victim_block(&victim, wait_then_test, (void *)wait);
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    CHECK_TRAIL("");
    wait->release();
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("passed");
}

static int wait_asynchronously(void *wait)
{
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    return ((const struct lock_wait *)wait)->wait(NULL);
}

static struct actor next;

/* With `racing`, the release comes before the victim has run, so it may be given the wake-up. */
static void asynchronous_request_acts(const struct lock_wait *wait, bool racing)
{
    struct victim victim;
    wait->obstruct();
    victim_block(&victim, wait_asynchronously, (void *)wait);
    CHECK(actor_blocks(&next, wait->wait, NULL));
    CHECK_OK(pthread_cancel(victim.thread));
    if (racing)
        wait->release();
    CHECK(was_cancelled(&victim));
    if (!racing)
        wait->release();
    CHECK_OK(actor_result(&next));
    CHECK_OK(actor_call(&next, wait->wait, NULL));
}

/* A waiter that has been kept out long enough to be promised the mutex. */
static void promised_waiter_is_cancelled(void)
{
    struct victim victim;
    hold_mutex();
    victim_block(&victim, wait_asynchronously, (void *)&lock_waits[0]);
    sleep_us(3000);
    release_mutex();
    OK(pthread_mutex_lock(&the_mutex));
    AWAIT(victim.returned || is_asleep(victim.id));
    CHECK_OK(pthread_cancel(victim.thread));
    was_cancelled(&victim);
    release_mutex();
    CHECK_OK(actor_call(&next, try_and_unlock, &the_mutex));
}

static void do_nothing(void)
{
}

static int calls_that_do_not_wait(void *unused)
{
    (void)unused;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    pthread_once_t once = PTHREAD_ONCE_INIT;
    sem_t semaphore;
    OK(lock_and_unlock(&mutex));
    OK(pass_as_reader(NULL));
    OK(pass_as_writer(NULL));
    OK(pthread_once(&once, do_nothing));
    OK(pthread_cond_signal(&cond));
    OK(pthread_cond_broadcast(&cond));
    OK(pthread_cond_destroy(&cond));
    OK(sem_init(&semaphore, false, 0));
    OK(sem_post(&semaphore));
    OK(sem_trywait(&semaphore));
    OK(fcntl(STDOUT_FILENO, F_GETFD));
    return 0;
}

int main(void)
{
    /* A woken thread then runs only when this one sleeps, which fixes the outcome of each race. */
    use_one_cpu();
    OK(pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0}));
    actor_start(&next);
    for (size_t i = 0; i < LENGTH(lock_waits); i++) {
        const struct lock_wait *wait = &lock_waits[i];
        CASE("%s, deferred", wait->name);
        deferred_request_waits(wait);
        if (wait->wait == pass_barrier)
            continue;
        CASE("%s, asynchronous", wait->name);
        asynchronous_request_acts(wait, false);
        CASE("%s, asynchronous and racing the release", wait->name);
        asynchronous_request_acts(wait, true);
    }
    promised_waiter_is_cancelled();
    actor_stop(&next);
    CHECK(!acts_on_pending_request(calls_that_do_not_wait, NULL));
    return 0;
}
