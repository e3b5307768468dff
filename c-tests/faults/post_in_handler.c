/*
 * sem_post is safe in a signal handler, wherever the signal lands in a call on the same semaphore.
 * Each call is repeated with the handler's post after its first instruction, its second, and so on.
 */
// test-flags: -Wl,-z,now
#include "locks.h"
#include "step.h"

/* Beyond this many instructions a wait is only going round its spin loop. */
enum { MAX_STEPS = 400 };

static sem_t semaphore;
static volatile int steps_left;

static bool post_when_due(void)
{
    if (--steps_left > 0)
        return true;
    CHECK_OK(sem_post(&semaphore));
    return false;
}

static int wait_briefly(sem_t *target)
{
    return sem_timedwait(target, &LONG_AGO);
}

/* `change` is what the call adds to the value when it succeeds. */
static void interrupt_everywhere(int (*call)(sem_t *), int initial, int change)
{
    for (int step = 1; step <= MAX_STEPS; step++) {
        int value;

        CHECK_OK(sem_init(&semaphore, 0, initial));
        steps_left = step;
        start_stepping(post_when_due);
        bool succeeded = call(&semaphore) == 0;
        stop_stepping();
        CHECK_OK(sem_getvalue(&semaphore, &value));
        CHECK_EQ(value, initial + (steps_left == 0) + (succeeded ? change : 0));
        CHECK_OK(sem_destroy(&semaphore));
        if (steps_left > 0)
            break;
    }
}

int main(void)
{
    interrupt_everywhere(sem_post, 0, +1);
    interrupt_everywhere(sem_wait, 1, -1);
    interrupt_everywhere(sem_trywait, 0, -1);
    interrupt_everywhere(wait_briefly, 0, -1);
}
