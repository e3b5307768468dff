/*
 * A request never interrupts a thread that has cancellation disabled, even when it is made just as
 * the thread disables it.
 */
#include "victim.h"

#include <poll.h>

enum { ROUNDS = 2000 };

static const struct timespec BRIEF = {0, 20000};

static atomic_bool running;

static int sleep_while_disabled(void *unused)
{
    (void)unused;
    for (long turn = 0;; turn++) {
        running = true;
        /* A signal is sent only to a thread that is at a cancellation point. */
        for (long calls = (turn + gettid()) % 64; calls >= 0; calls--)
            OK(poll(NULL, 0, 0));
        OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
        /* The bare system call is one that no wrapper could restart. */
        OK(syscall(SYS_nanosleep, &BRIEF, NULL));
        OK(ppoll(NULL, 0, &BRIEF, NULL));
        OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
        pthread_testcancel();
    }
    return 0;
}

static int poll_while_disabled(void *descriptor)
{
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    RETURNS(1, poll(&(struct pollfd){.fd = *(int *)descriptor, .events = POLLIN}, 1, -1));
    record("polled");
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
    pthread_testcancel();
    return 0;
}

static int polled_end;

/* Its mask unblocks every signal. */
static void poll_in_handler(int number)
{
    (void)number;
    sigset_t none;
    OK(sigemptyset(&none));
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    running = true;
    RETURNS(1, ppoll(&(struct pollfd){.fd = polled_end, .events = POLLIN}, 1, NULL, &none));
    record("polled");
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
}

/* The request is for the wait beneath the handler, and reaches it afterwards. */
static void disabled_on_top_of_a_point(void)
{
    struct victim victim;
    sem_t semaphore;
    int ends[2];
    OK(pipe(ends));
    OK(sem_init(&semaphore, false, 0));
    polled_end = ends[0];
    handle_signal(SIGUSR1, poll_in_handler, SA_RESTART);
    victim_block(&victim, ACTION(sem_wait), &semaphore);
    OK(pthread_kill(victim.thread, SIGUSR1));
    AWAIT(running && is_asleep(victim.id));
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    CHECK_EQ(write(ends[1], "x", 1), 1);
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("polled");
}

int main(void)
{
    struct victim victim;
    int ends[2];
    OK(pipe(ends));
    victim_block(&victim, poll_while_disabled, &ends[0]);
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    CHECK_EQ(write(ends[1], "x", 1), 1);
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("polled");

    disabled_on_top_of_a_point();
    for (int round = 0; round < ROUNDS; round++) {
        running = false;
        victim_start(&victim, sleep_while_disabled, NULL);
        await_briskly(&running);
        stagger(round);
        cancel_and_join(&victim);
    }
    return 0;
}
