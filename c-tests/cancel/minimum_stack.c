/*
 * A thread with the smallest stack allowed can be cancelled, by the first request in its process.
 */
#include "victim.h"

#include <semaphore.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;

static int wait_on_cond(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&mutex);
    return pthread_cond_wait(&cond, &mutex);
}

static int wait_on_semaphore(void *unused)
{
    (void)unused;
    sem_t semaphore;
    sem_init(&semaphore, false, 0);
    return sem_wait(&semaphore);
}

static void block(void)
{
    pause();
}

static int wait_in_once(void *unused)
{
    (void)unused;
    return pthread_once(&once, block);
}

static int wait_for_mutex_asynchronously(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&mutex);
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    return pthread_mutex_lock(&mutex);
}

static int cancel_on_minimum_stack(void *argument)
{
    struct victim *victim = argument;
    pthread_attr_t attr;
    OK(pthread_attr_init(&attr));
    OK(pthread_attr_setstacksize(&attr, PTHREAD_STACK_MIN));
    CHECK_OK(pthread_create(&victim->thread, &attr, victim_main, victim));
    if (!victim->pending) {
        AWAIT(is_asleep(victim->id));
        CHECK_OK(pthread_cancel(victim->thread));
    }
    CHECK(was_cancelled(victim));
    return EXIT_SUCCESS;
}

int main(void)
{
    const action calls[] = {pause_for_good, wait_on_cond, wait_on_semaphore, wait_in_once,
                            wait_for_mutex_asynchronously};
    for (size_t n = 0; n < 2 * LENGTH(calls); n++) {
        CASE("call %zu, pending %zu", n / 2, n % 2);
        struct victim victim = {.call = calls[n / 2], .pending = n % 2};
        CHECK_OK(child_result(in_child(cancel_on_minimum_stack, &victim)));
    }
    return 0;
}
