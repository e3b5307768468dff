/*
 * Foreign-function layers take their functions from a handle of libc, and glibc itself disables
 * cancellation without calling heddle. heddle goes by the same state.
 */
#include "victim.h"

#include <dlfcn.h>
#include <poll.h>

static int (*libc_cancel)(pthread_t);
static int (*libc_setcancelstate)(int, int *), (*libc_setcanceltype)(int, int *);
static atomic_bool requested;
static sem_t semaphore;
static int ends[2];

static int test(void *unused)
{
    (void)unused;
    pthread_testcancel();
    return 0;
}

static int call_once_requested(void *call)
{
    AWAIT(requested);
    return (*(action *)call)(&semaphore);
}

static void next_point_acts(action call)
{
    struct victim victim;
    requested = false;
    victim_block(&victim, call_once_requested, &call);
    CHECK_OK(libc_cancel(victim.thread));
    requested = true;
    CHECK(was_cancelled(&victim));
}

static int poll_while_glibc_is_disabled(void *unused)
{
    (void)unused;
    OK(libc_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    RETURNS(1, poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, -1));
    record("polled");
    OK(libc_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
    return test(NULL);
}

static void no_signal_while_disabled(void)
{
    struct victim victim;
    victim_block(&victim, poll_while_glibc_is_disabled, NULL);
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    CHECK_EQ(write(ends[1], "x", 1), 1);
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("polled");
}

static atomic_bool in_handler;

static void disable_for_a_while(int number)
{
    (void)number;
    OK(libc_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    in_handler = true;
    AWAIT(requested);
    OK(libc_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
}

static void request_outlasts_a_disabled_handler(void)
{
    struct victim victim;
    requested = false;
    handle_signal(SIGUSR1, disable_for_a_while, SA_RESTART);
    victim_block(&victim, ACTION(sem_wait), &semaphore);
    OK(pthread_kill(victim.thread, SIGUSR1));
    AWAIT(in_handler);
    CHECK_OK(pthread_cancel(victim.thread));
    requested = true;
    CHECK(was_cancelled(&victim));
}

static void both_see_one_state(void)
{
    int old;
    OK(libc_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &old));
    CHECK_EQ(old, PTHREAD_CANCEL_DISABLE);
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    OK(libc_setcanceltype(PTHREAD_CANCEL_DEFERRED, &old));
    CHECK_EQ(old, PTHREAD_CANCEL_ASYNCHRONOUS);
}

int main(void)
{
    void *libc = dlopen("libc.so.6", RTLD_NOW);
    libc_cancel = dlsym(libc, "pthread_cancel");
    libc_setcancelstate = dlsym(libc, "pthread_setcancelstate");
    libc_setcanceltype = dlsym(libc, "pthread_setcanceltype");
    CHECK(libc_cancel && libc_cancel != pthread_cancel);
    OK(sem_init(&semaphore, false, 0));
    OK(pipe(ends));

    const action calls[] = {test, pause_for_good, ACTION(sem_wait), wait_on_cond_for_good};
    for (size_t i = 0; i < LENGTH(calls); i++) {
        CASE("call %zu", i);
        next_point_acts(calls[i]);
    }
    no_signal_while_disabled();
    request_outlasts_a_disabled_handler();
    both_see_one_state();
    return 0;
}
