/*
 * A waiter that is cancelled just as a condition is signalled or a semaphore posted either takes
 * the item or leaves the wake-up to the next waiter.
 */
// test-variant: default
// test-variant: native HEDDLE_PSHARED=native
#include "victim.h"

#include <semaphore.h>

enum { ROUNDS = 300 };

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond;
static sem_t semaphore;
static int items;
static atomic_int taken;

static void release(void *unused)
{
    (void)unused;
    OK(pthread_mutex_unlock(&mutex));
}

static int take_item(void *unused)
{
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(release, unused);
    while (items == 0)
        OK(pthread_cond_wait(&cond, &mutex));
    items--;
    taken++;
    pthread_cleanup_pop(true);
    return 0;
}

static void give_item(void)
{
    items++;
    OK(pthread_cond_signal(&cond));
}

static int take_token(void *unused)
{
    (void)unused;
    OK(sem_wait(&semaphore));
    taken++;
    return 0;
}

static void give_token(void)
{
    OK(sem_post(&semaphore));
}

static void race(action take, void (*give)(void))
{
    for (int round = 0; round < ROUNDS; round++) {
        struct victim first, second;
        taken = 0;
        victim_block(&first, take, NULL);
        victim_block(&second, take, NULL);

        bool cancel_first = round % 2;
        OK(pthread_mutex_lock(&mutex));
        if (cancel_first)
            CHECK_OK(pthread_cancel(first.thread));
        else
            give();
        stagger(round / 2);
        if (cancel_first)
            give();
        else
            CHECK_OK(pthread_cancel(first.thread));
        OK(pthread_mutex_unlock(&mutex));

        was_cancelled(&first);
        AWAIT(taken > 0);
        CHECK_OK(pthread_cancel(second.thread));
        was_cancelled(&second);
        CHECK_EQ(taken, 1);
    }
}

int main(void)
{
    for (int shared = 0; shared < 2; shared++) {
        CASE("condition, shared %d", shared);
        pthread_condattr_t attr;
        OK(pthread_condattr_init(&attr));
        OK(pthread_condattr_setpshared(&attr, shared));
        OK(pthread_cond_init(&cond, &attr));
        race(take_item, give_item);
        OK(pthread_cond_destroy(&cond));

        CASE("semaphore, shared %d", shared);
        OK(sem_init(&semaphore, shared, 0));
        race(take_token, give_token);
        OK(sem_destroy(&semaphore));
    }
    return 0;
}
