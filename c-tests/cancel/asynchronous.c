/* Asynchronous cancellation stops a computation, and is safe inside the cancellation functions. */
#include "victim.h"

enum { ROUNDS = 400 };

static atomic_bool running;
static atomic_bool in_protected_region;
static struct actor bystander;

static void become_asynchronous(void)
{
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    running = true;
}

static int compute(void *unused)
{
    (void)unused;
    become_asynchronous();
    while (running)
        continue;
    return 0;
}

static void pass_protected_region(void)
{
    in_protected_region = true;
    stagger(1);
    in_protected_region = false;
}

static int toggle_state(void *unused)
{
    (void)unused;
    become_asynchronous();
    while (running) {
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
        pass_protected_region();
        pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    }
    return 0;
}

static int toggle_type(void *unused)
{
    (void)unused;
    become_asynchronous();
    while (running) {
        pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, NULL);
        pass_protected_region();
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    }
    return 0;
}

static int test_for_ever(void *unused)
{
    (void)unused;
    become_asynchronous();
    while (running)
        pthread_testcancel();
    return 0;
}

static int cancel_bystander(void *unused)
{
    (void)unused;
    become_asynchronous();
    while (running)
        pthread_cancel(bystander.thread);
    return 0;
}

static int disable(void *unused)
{
    (void)unused;
    return pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
}

int main(void)
{
    const action loops[] = {compute, toggle_state, toggle_type, test_for_ever, cancel_bystander};
    actor_start(&bystander);
    CHECK_OK(actor_call(&bystander, disable, NULL));
    for (size_t i = 0; i < LENGTH(loops); i++) {
        CASE("loop %zu", i);
        for (int round = 0; round < ROUNDS; round++) {
            struct victim victim;
            running = false;
            victim_start(&victim, loops[i], NULL);
            AWAIT(running);
            cancel_and_join(&victim);
            CHECK(!in_protected_region);
        }
    }
    /* This would hang if a cancelled caller had kept a lock on the bystander. */
    CHECK_OK(pthread_cancel(bystander.thread));
    actor_stop(&bystander);
    return 0;
}
