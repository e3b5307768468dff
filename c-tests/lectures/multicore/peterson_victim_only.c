/*
 * Flawed: Peterson's lock without the flags.
 *
 * It excludes, and it works for as long as both threads keep coming. But a thread gets in only
 * when the other arrives to be the victim in its place, so one that arrives alone is stuck.
 */
#include "../lecture.h"

static atomic_int victim = -1;

static void lock(int me)
{
    victim = me;
    while (victim == me) /* stuck here */
        sched_yield();
}

static void unlock(int me)
{
    (void)me; /* there is nothing to undo */
}

static sem_t entered;

static void enter_once(int me)
{
    lock(me);
    printf("thread %d entered\n", me);
    sem_post(&entered);
    unlock(me);
}

int main(void)
{
    sem_init(&entered, 0, 0);
    start_worker(enter_once, 0);
    FORCE(victim == 0);
    start_worker(enter_once, 1); /* lets thread 0 in, and is then alone */
    sem_wait(&entered);
    join_or_confirm_stuck(1, "the lock is free, but a thread that is alone cannot enter");
    return flaw_missed();
}
