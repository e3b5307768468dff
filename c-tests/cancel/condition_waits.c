/* A cancelled condition wait holds its mutex again, of whatever kind, before a handler runs. */
// test-variant: default
// test-variant: native HEDDLE_PSHARED=native
#include "posix/mutex_kinds.h"
#include "victim.h"

#include <threads.h>

static pthread_mutex_t mutex;
static pthread_cond_t cond;
static mtx_t c11_mutex;
static cnd_t c11_cond;

static int untimed_wait(void)
{
    return pthread_cond_wait(&cond, &mutex);
}

static int timedwait(void)
{
    return pthread_cond_timedwait(&cond, &mutex, &NEVER);
}

static int clockwait(void)
{
    return pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &NEVER);
}

static int (*const waits[])(void) = {untimed_wait, timedwait, clockwait};
static int (*chosen_wait)(void);

static void release(void *unused)
{
    (void)unused;
    CHECK(is_held(&mutex));
    record("released");
    OK(pthread_mutex_unlock(&mutex));
}

static int wait_for_good(void *unused)
{
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(release, unused);
    while (chosen_wait() == 0)
        continue;
    pthread_cleanup_pop(false);
    return 0;
}

static void check_wait(void)
{
    CHECK(acts_on_pending_request(wait_for_good, NULL));
    CHECK_TRAIL("released");

    struct victim victim;
    victim_block(&victim, wait_for_good, NULL);
    OK(pthread_mutex_lock(&mutex));
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    CHECK_TRAIL("");
    OK(pthread_mutex_unlock(&mutex));
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("released");
}

static void c11_release(void *unused)
{
    (void)unused;
    RETURNS(thrd_success, mtx_unlock(&c11_mutex));
    record("released");
}

static int c11_wait(void *deadline)
{
    RETURNS(thrd_success, mtx_lock(&c11_mutex));
    pthread_cleanup_push(c11_release, NULL);
    if (deadline)
        cnd_timedwait(&c11_cond, &c11_mutex, deadline);
    else
        cnd_wait(&c11_cond, &c11_mutex);
    pthread_cleanup_pop(false);
    return 0;
}

int main(void)
{
    for (int n = 0; n < 2 * KINDS; n++) {
        pthread_condattr_t attr;
        OK(pthread_condattr_init(&attr));
        OK(pthread_condattr_setpshared(&attr, n / KINDS));
        OK(pthread_cond_init(&cond, &attr));
        init_mutex(&mutex, nth_kind(n % KINDS));
        for (size_t i = 0; i < LENGTH(waits); i++) {
            chosen_wait = waits[i];
            check_wait();
        }
        /* Neither object still counts a waiter. */
        OK(pthread_cond_destroy(&cond));
        OK(pthread_mutex_destroy(&mutex));
    }

    CASE("C11");
    RETURNS(thrd_success, mtx_init(&c11_mutex, mtx_plain | mtx_recursive));
    RETURNS(thrd_success, cnd_init(&c11_cond));
    for (int timed = 0; timed < 2; timed++) {
        CHECK(acts_on_pending_request(c11_wait, timed ? (void *)&NEVER : NULL));
        cancel_while_blocked(c11_wait, timed ? (void *)&NEVER : NULL);
        CHECK_TRAIL("releasedreleased");
    }
    return 0;
}
