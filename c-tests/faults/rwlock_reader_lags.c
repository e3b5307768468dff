/*
 * A reader that waits for a writer is stopped every few instructions, before and after its sleep.
 * The readers that came after it get in as soon as the writer leaves.
 */
// test-flags: -Wl,-z,now
// test-timeout: 60
// test-unrecorded: stepping through the recorder is too slow
#include "interrupt.h"

enum { FOLLOWERS = 2, STRIDE = 7 };

static pthread_rwlock_t rwlock;

static bool read_past_laggard(long steps)
{
    struct task followers[FOLLOWERS];

    rwlock_init(&rwlock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_wrlock(&rwlock));
    start_laggard(steps, read_once, &rwlock);
    for (int i = 0; i < FOLLOWERS; i++)
        start_blocked(&followers[i], read_once, &rwlock);
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    for (int i = 0; i < FOLLOWERS; i++)
        join_unhindered(followers[i].thread);
    resume_laggard();
    join_unhindered(laggard.task.thread);
    return laggard.has_stopped;
}

int main(void)
{
    long steps = 0;

    while (read_past_laggard(steps))
        steps += STRIDE;
    CHECK(steps > 0);
}
