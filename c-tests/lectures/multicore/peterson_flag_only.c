/*
 * Flawed: Peterson's lock without the victim.
 *
 * It excludes, and it works when the threads come one at a time. When both raise their flags
 * before either looks, each waits for the other.
 */
#include "../lecture.h"

static atomic_bool flag[2];

static atomic_int flags_raised;

static void lock(int me)
{
    flag[me] = true;
    flags_raised++;
    FORCE(flags_raised == 2);
    while (flag[1 - me]) /* stuck here */
        sched_yield();
}

static void unlock(int me)
{
    flag[me] = false;
}

static pthread_barrier_t starting_line;

static void enter_once(int me)
{
    pthread_barrier_wait(&starting_line);
    lock(me);
    printf("thread %d entered\n", me);
    unlock(me);
}

int main(void)
{
    pthread_barrier_init(&starting_line, NULL, 2);
    start_workers(enter_once, 2);
    FORCE(flags_raised == 2);
    join_or_confirm_stuck(2, "both arrived together, and neither can enter");
    return flaw_missed();
}
