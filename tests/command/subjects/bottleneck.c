/*
 * A planted bottleneck among decoys. The rank of each follows from the order of events alone:
 *
 *   ledger     waited for in every round
 *   catalogue  waited for in every round, but only during a wait for the ledger
 *   counter    acquired far more often, and never waited for
 *   closing    a condition that is waited for longer than any lock
 *
 * An argument chooses the ending: interrupt, kill, or an exit status.
 */
#include "check.h"

#include <signal.h>
#include <stdatomic.h>

enum { ROUNDS = 5, HOLD_US = 10000, COUNTS = 10000 };

static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t catalogue = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t counter = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t door = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t closing = PTHREAD_COND_INITIALIZER;
static bool closed;

static void *teller(void *id)
{
    pthread_setname_np(pthread_self(), "</script><i>&\033");
    atomic_store((atomic_int *)id, gettid());
    pthread_mutex_lock(&ledger); /* waits here */
    pthread_mutex_unlock(&ledger);
    return NULL;
}

static void *reader(void *id)
{
    atomic_store((atomic_int *)id, gettid());
    pthread_rwlock_rdlock(&catalogue);
    pthread_rwlock_unlock(&catalogue);
    return NULL;
}

static void *idler(void *id)
{
    pthread_mutex_lock(&door);
    atomic_store((atomic_int *)id, gettid());
    while (!closed)
        pthread_cond_wait(&closing, &door);
    pthread_mutex_unlock(&door);
    return NULL;
}

static pthread_t start_and_await_sleep(void *(*routine)(void *))
{
    atomic_int id = 0;
    pthread_t thread = start_thread(routine, &id);

    AWAIT(is_asleep(id));
    return thread;
}

static void audit(void)
{
    pthread_mutex_lock(&ledger); /* holds here */
    pthread_t waiting = start_and_await_sleep(teller);
    pthread_rwlock_wrlock(&catalogue);
    pthread_t reading = start_and_await_sleep(reader);
    pthread_rwlock_unlock(&catalogue);
    join_thread(reading);
    sleep_us(HOLD_US);
    pthread_mutex_unlock(&ledger);
    join_thread(waiting);
}

int main(int argc, char **argv)
{
    const char *ending = argc > 1 ? argv[1] : "0";
    pthread_t idle = start_and_await_sleep(idler);

    for (int round = 0; round < ROUNDS; round++)
        audit();
    for (int i = 0; i < COUNTS; i++) {
        pthread_mutex_lock(&counter);
        pthread_mutex_unlock(&counter);
    }
    if (strcmp(ending, "interrupt") == 0)
        kill(0, SIGINT);
    if (strcmp(ending, "kill") == 0)
        raise(SIGKILL);

    pthread_mutex_lock(&door);
    closed = true;
    pthread_mutex_unlock(&door);
    pthread_cond_signal(&closing);
    join_thread(idle);
    puts("done");
    return atoi(ending);
}
