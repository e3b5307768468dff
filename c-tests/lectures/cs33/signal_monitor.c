/*
 * Taking a signal in a thread instead of a handler.
 *
 * Every thread blocks SIGINT, and a monitor thread fetches it with sigwait. The monitor is
 * ordinary code that interrupts nobody, so it may take locks and call printf.
 */
#include "../lecture.h"

#include <signal.h>

enum { SIGNALS = 5 };

static struct state {
    long terms;
    long sum;
} state;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static sigset_t interrupt;

static atomic_int displays;
static atomic_bool stop;

static void display(struct state seen)
{
    printf("1 + ... + %ld = %ld\n", seen.terms, seen.sum);
    CHECK_EQ(seen.sum, seen.terms * (seen.terms + 1) / 2);
    displays++;
}

static void *monitor(void *unused)
{
    for (;;) {
        int signal;
        CHECK_OK(sigwait(&interrupt, &signal));
        CHECK_EQ(signal, SIGINT);

        /* printf may act on a cancellation, so take a copy and print without the mutex. */
        pthread_mutex_lock(&mutex);
        struct state seen = state;
        pthread_mutex_unlock(&mutex);
        display(seen);
    }
    return unused;
}

static void compute(int index)
{
    (void)index;
    while (!stop) {
        pthread_mutex_lock(&mutex);
        state.terms++;
        sched_yield();
        state.sum += state.terms;
        pthread_mutex_unlock(&mutex);
        CHECK_OK(usleep(10)); /* a handler would make this fail with EINTR */
    }
}

int main(void)
{
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    pthread_sigmask(SIG_BLOCK, &interrupt, NULL); /* new threads inherit the mask */
    start_worker(compute, 0);
    pthread_t monitor_thread = start_thread(monitor, NULL);

    for (int sent = 1; sent <= SIGNALS; sent++) {
        kill(getpid(), SIGINT);
        AWAIT(displays == sent);
    }

    CHECK_OK(pthread_cancel(monitor_thread));
    CHECK_EQ(join_thread(monitor_thread), PTHREAD_CANCELED);
    CHECK_EQ(displays, SIGNALS);
    stop = true;
    join_workers();
    display(state);
    return 0;
}
