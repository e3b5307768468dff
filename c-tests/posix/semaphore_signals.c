/* A signal handler interrupts a semaphore wait as it does in glibc, and may itself post. */
#include "expect.h"

#include <semaphore.h>
#include <sys/time.h>

static sem_t semaphore;
static struct actor waiter;
static atomic_int handled;

static void count_signal(int number)
{
    (void)number;
    handled++;
}

static void post_and_count(int number)
{
    if (sem_post(&semaphore) == 0)
        count_signal(number);
}

static int untimed_wait(void *object)
{
    return sem_wait(object) == 0 ? 0 : errno;
}

static int timedwait(void *object)
{
    return sem_timedwait(object, &NEVER) == 0 ? 0 : errno;
}

static int clockwait(void *object)
{
    return sem_clockwait(object, CLOCK_MONOTONIC, &NEVER) == 0 ? 0 : errno;
}

static void interrupt(action wait, void (*handler)(int), int flags)
{
    handled = 0;
    handle_signal(SIGUSR1, handler, flags);
    CHECK(actor_blocks(&waiter, wait, &semaphore));
    OK(pthread_kill(waiter.thread, SIGUSR1));
    AWAIT(handled);
}

static void interruptions(void)
{
    const action waits[] = {untimed_wait, timedwait, clockwait};
    for (size_t i = 0; i < LENGTH(waits); i++) {
        CASE("wait %zu", i);
        interrupt(waits[i], count_signal, 0);
        CHECK_EQ(actor_result(&waiter), EINTR);

        /* The kernel restarts only a wait that has no deadline. */
        interrupt(waits[i], count_signal, SA_RESTART);
        if (waits[i] == untimed_wait) {
            CHECK(actor_is_blocked(&waiter));
            OK(sem_post(&semaphore));
            CHECK_OK(actor_result(&waiter));
        } else {
            CHECK_EQ(actor_result(&waiter), EINTR);
        }
        GETS(0, sem_getvalue, &semaphore);
    }
}

static void handler_posts_to_its_own_waiter(void)
{
    interrupt(untimed_wait, post_and_count, SA_RESTART);
    CHECK_OK(actor_result(&waiter));
    GETS(0, sem_getvalue, &semaphore);
}

/* The timer's handler posts in the middle of this thread's own posts and waits. */
static void handler_interrupts_other_calls(void)
{
    handled = 0;
    handle_signal(SIGALRM, post_and_count, SA_RESTART);
    OK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL));
    while (handled < 300) {
        OK(sem_post(&semaphore));
        OK(sem_wait(&semaphore));
    }
    handle_signal(SIGALRM, SIG_IGN, 0);
    OK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL));
    GETS(handled, sem_getvalue, &semaphore);
}

int main(void)
{
    for (int shared = 0; shared < 2; shared++) {
        OK(sem_init(&semaphore, shared, 0));
        actor_start(&waiter);
        interruptions();
        handler_posts_to_its_own_waiter();
        actor_stop(&waiter);
        handler_interrupts_other_calls();
        OK(sem_destroy(&semaphore));
    }
    return 0;
}
