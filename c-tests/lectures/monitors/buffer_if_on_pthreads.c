/*
 * Flawed: the buffer of hoare_monitor.c, with its `if`, on pthread_cond_t.
 *
 * pthread_cond_signal does not hand over the mutex. The woken consumer has to compete for it, and
 * a third thread can get there first and take the item.
 */
#include "../lecture.h"

#include <signal.h>

enum { SLOTS = 10 };

static int buffer[SLOTS];
static int first;
static int count;
static pthread_mutex_t monitor = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t OKtoproduce = PTHREAD_COND_INITIALIZER;
static pthread_cond_t OKtoconsume = PTHREAD_COND_INITIALIZER;

static atomic_int consumers_arrived;
static atomic_bool held_up;
static atomic_bool produced;
static atomic_bool consumed;

static void produce(int item)
{
    pthread_mutex_lock(&monitor);
    if (count == SLOTS)
        pthread_cond_wait(&OKtoproduce, &monitor);
    buffer[(first + count++) % SLOTS] = item;
    pthread_cond_signal(&OKtoconsume);
    pthread_mutex_unlock(&monitor);
}

static int consume(void)
{
    pthread_mutex_lock(&monitor);
    consumers_arrived++;
    if (count == 0) /* should be `while` */
        pthread_cond_wait(&OKtoconsume, &monitor);
    if (count == 0)
        flaw_bites("a consumer woke to an empty buffer");
    int item = buffer[first];
    first = (first + 1) % SLOTS;
    count--;
    pthread_cond_signal(&OKtoproduce);
    pthread_mutex_unlock(&monitor);
    return item;
}

static void consumer(int index)
{
    FORCE(index == 0 || produced);
    printf("consumer %d took item %d\n", index, consume());
    consumed = true;
}

static void be_slow_to_wake(int signal)
{
    (void)signal;
    held_up = true;
    AWAIT(consumed);
}

/* Keeps the waiting consumer busy in a signal handler, as if it were waiting for a CPU. */
static void hold_up(struct worker *waiter)
{
    AWAIT(consumers_arrived == 1);
    check_blocked(waiter);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = be_slow_to_wake}, NULL);
    pthread_kill(waiter->thread, SIGUSR1);
    AWAIT(held_up);
}

int main(void)
{
    start_workers(consumer, 2);
    if (forcing())
        hold_up(&workers[0]);
    produce(1);
    produced = true;
    FORCE(workers[0].finished);
    produce(2);
    join_workers();
    return flaw_missed();
}
