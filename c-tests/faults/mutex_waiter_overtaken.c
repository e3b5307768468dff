/*
 * A thread is stopped at each instruction of its way to sleep on a mutex, while the holder releases
 * and retakes the mutex many times. The last unlock must not leave it asleep.
 */
// test-flags: -Wl,-z,now
// test-timeout: 120
// test-unrecorded: stepping through the recorder is too slow
#include "interrupt.h"

enum { OVERTAKINGS = 1000 };

static struct lock lock;

/* Returns false once the waiter has fallen asleep before its stop. */
static bool overtake_after(long steps, bool frees_first)
{
    lock_init(&lock, DEFAULT_MUTEX, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    start_laggard(steps, pass_through, &lock);
    bool has_stopped = laggard.has_stopped;
    for (int i = 0; has_stopped && i < OVERTAKINGS; i++) {
        lock_release(&lock);
        lock_acquire(&lock);
    }

    if (frees_first) {
        lock_release(&lock);
        resume_laggard();
    } else {
        resume_laggard();
        AWAIT(is_asleep(laggard.task.id));
        lock_release(&lock);
    }
    while (!laggard.task.done) {
        if (is_asleep(laggard.task.id) && !laggard.task.done)
            FAIL("stopped after %ld steps, the waiter sleeps on a free mutex", steps);
        sleep_us(CHECK_POLL_US);
    }
    join_unhindered(laggard.task.thread);
    return has_stopped;
}

int main(void)
{
    long steps = 0;

    while (overtake_after(steps, false) && overtake_after(steps, true))
        steps++;
    CHECK(steps > 0);
}
