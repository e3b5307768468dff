/*
 * Signals and threads: the handler belongs to the process, and the mask to each thread.
 *
 * A signal sent to the process goes to one thread that has it unblocked, and stays pending while
 * there is none. One sent with pthread_kill waits for the thread that it names.
 */
#include "../lecture.h"

#include <signal.h>

static sem_t proceed;
static sem_t handled;
static atomic_int deliveries;
static _Atomic pid_t receiver;

static void handler(int signal)
{
    (void)signal;
    receiver = gettid();
    deliveries++;
    sem_post(&handled); /* one of the few calls that are safe in a handler */
}

static void change_mask(int how)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    CHECK_OK(pthread_sigmask(how, &set, NULL));
}

static bool is_pending(void)
{
    sigset_t set;

    sigpending(&set);
    return sigismember(&set, SIGUSR1);
}

static void wait_through_signals(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        CHECK_EQ(errno, EINTR);
}

/* Starts with its creator's mask, so with the signal blocked. */
static void listen(int index)
{
    (void)index;
    wait_through_signals(&proceed);
    change_mask(SIG_UNBLOCK);
    wait_through_signals(&proceed);
}

static void expect_delivery(int count, const _Atomic pid_t *thread)
{
    AWAIT(sem_trywait(&handled) == 0);
    CHECK_EQ(deliveries, count);
    CHECK_EQ(receiver, *thread);
    CHECK(!is_pending());
}

int main(void)
{
    _Atomic pid_t main_id = gettid();

    sem_init(&proceed, 0, 0);
    sem_init(&handled, 0, 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler}, NULL);
    change_mask(SIG_BLOCK);
    struct worker *listener = start_worker(listen, 0);

    kill(getpid(), SIGUSR1);
    CHECK(is_pending());
    CHECK_EQ(deliveries, 0);
    sem_post(&proceed);
    expect_delivery(1, &listener->id);
    puts("blocked everywhere: pending until a thread unblocked it");

    kill(getpid(), SIGUSR1);
    expect_delivery(2, &listener->id);
    puts("unblocked in one thread: delivered there, once");

    CHECK_OK(pthread_kill(pthread_self(), SIGUSR1));
    CHECK(is_pending());
    change_mask(SIG_UNBLOCK);
    expect_delivery(3, &main_id);
    puts("sent to a thread that blocks it: kept for that thread");

    sem_post(&proceed);
    join_workers();
    return 0;
}
