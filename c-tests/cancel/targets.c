/*
 * Any thread can be cancelled: oneself, one not yet started or already ended, one that glibc made,
 * one in a forked child, and the main thread. Each case is the first request in a new process.
 */
#include "victim.h"

#include <threads.h>

static int cancel_self_asynchronously(void *unused)
{
    (void)unused;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    return pthread_cancel(pthread_self());
}

static void oneself(void)
{
    struct victim victim;
    victim_start(&victim, cancel_self_asynchronously, NULL);
    CHECK(was_cancelled(&victim));
    CHECK(acts_on_pending_request(pause_for_good, NULL));
}

/* On one CPU and under this policy, a new thread does not run until its creator sleeps. */
static void not_yet_started(void)
{
    use_one_cpu();
    OK(pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0}));
    int early = 0;
    for (int round = 0; round < 200; round++) {
        struct victim victim;
        victim_start(&victim, pause_for_good, NULL);
        CHECK_OK(pthread_cancel(victim.thread));
        early += victim.id == 0;
        CHECK(was_cancelled(&victim));
    }
    CHECK(early > 0);
}

static void *publish_id_and_end(void *id)
{
    *(atomic_int *)id = gettid();
    pthread_testcancel();
    return id;
}

/* The next thread is given the same stack, and must not find the request there. */
static void ended_but_not_joined(void)
{
    for (int round = 0; round < 3; round++) {
        atomic_int id = 0;
        pthread_t thread = start_thread(publish_id_and_end, &id);
        AWAIT(id != 0 && tgkill(getpid(), id, 0) != 0);
        CHECK_OK(pthread_cancel(thread));
        CHECK_EQ(join_thread(thread), &id);
    }
}

static struct victim foreign;

static int run_foreign_victim(void *unused)
{
    (void)unused;
    foreign = (struct victim){.thread = pthread_self(), .call = pause_for_good};
    victim_main(&foreign);
    return 0;
}

static void on_timer(union sigval value)
{
    run_foreign_victim(value.sival_ptr);
}

static void cancel_foreign_victim(void)
{
    AWAIT(is_asleep(foreign.id));
    CHECK_OK(pthread_cancel(foreign.thread));
    AWAIT(tgkill(getpid(), foreign.id, 0) != 0);
    CHECK_EQ(foreign.cleanups, 1);
}

static void made_by_a_timer(void)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer};
    CHECK_OK(timer_create(CLOCK_MONOTONIC, &event, &timer));
    CHECK_OK(timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1}}, NULL));
    cancel_foreign_victim();
}

static void made_by_c11(void)
{
    thrd_t thread;
    CHECK_EQ(thrd_create(&thread, run_foreign_victim, NULL), thrd_success);
    cancel_foreign_victim();
}

static int block_signals_and_pause(void *unused)
{
    sigset_t all;
    sigfillset(&all);
    OK(pthread_sigmask(SIG_SETMASK, &all, NULL));
    return pause_for_good(unused);
}

static void blocking_every_signal(void)
{
    cancel_while_blocked(block_signals_and_pause, NULL);
}

static void asked_repeatedly(void)
{
    struct victim victim;
    victim_block(&victim, pause_for_good, NULL);
    for (int i = 0; i < 100; i++)
        CHECK_OK(pthread_cancel(victim.thread));
    CHECK(was_cancelled(&victim));
}

static void *cancel_main_thread(void *unused)
{
    (void)unused;
    AWAIT(is_asleep(foreign.id));
    cancel_and_join(&foreign);
    _exit(EXIT_SUCCESS);
}

static void main_thread(void)
{
    start_thread(cancel_main_thread, NULL);
    run_foreign_victim(NULL);
    FAIL("the main thread was not cancelled");
}

static void succeed(void *unused)
{
    (void)unused;
    _exit(EXIT_SUCCESS);
}

static void only_thread(void)
{
    pthread_cleanup_push(succeed, NULL);
    CHECK_OK(pthread_cancel(pthread_self()));
    dprintf(STDOUT_FILENO, "a cancellation point inside glibc\n");
    FAIL("the only thread was not cancelled");
    pthread_cleanup_pop(false);
}

#define TARGET(function) {#function, function}

static const struct target {
    const char *name;
    void (*check)(void);
} targets[] = {
    TARGET(oneself),          TARGET(not_yet_started), TARGET(ended_but_not_joined),
    TARGET(made_by_a_timer),  TARGET(made_by_c11),     TARGET(blocking_every_signal),
    TARGET(asked_repeatedly), TARGET(main_thread),     TARGET(only_thread),
};

static int check_target(void *target)
{
    ((const struct target *)target)->check();
    return EXIT_SUCCESS;
}

static void check_each_in_a_child(void)
{
    for (size_t i = 0; i < LENGTH(targets); i++) {
        CASE("%s", targets[i].name);
        CHECK_OK(child_result(in_child(check_target, (void *)&targets[i])));
    }
}

int main(void)
{
    check_each_in_a_child();
    CASE("again, in children of a process that has used cancellation");
    cancel_while_blocked(pause_for_good, NULL);
    check_each_in_a_child();
    return 0;
}
