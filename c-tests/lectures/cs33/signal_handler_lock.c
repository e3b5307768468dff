/*
 * Flawed: a signal handler that takes a mutex.
 *
 * The handler runs on the thread that it interrupts. If that thread holds the mutex, the handler
 * waits for an unlock that can only come after it returns. signal_monitor.c does this safely.
 */
#include "../lecture.h"

#include <signal.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int progress;
static volatile sig_atomic_t progress_seen;

static atomic_bool holding;
static atomic_bool interrupted;

static void handler(int signal)
{
    (void)signal;
    interrupted = true;
    pthread_mutex_lock(&mutex); /* stuck here */
    progress_seen = progress;
    pthread_mutex_unlock(&mutex);
}

static void compute(int steps)
{
    for (int step = 0; step < steps; step++) {
        pthread_mutex_lock(&mutex);
        printf("step %d\n", ++progress);
        holding = true;
        FORCE(interrupted);
        pthread_mutex_unlock(&mutex);
    }
}

int main(void)
{
    sigaction(SIGINT, &(struct sigaction){.sa_handler = handler}, NULL);
    struct worker *worker = start_worker(compute, 10);

    FORCE(holding);
    pthread_kill(worker->thread, SIGINT);
    FORCE(interrupted);
    join_or_confirm_stuck(1, "the handler waits for a mutex that its own thread holds");
    return flaw_missed();
}
