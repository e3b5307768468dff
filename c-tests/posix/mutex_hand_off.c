/*
 * A thread that relocks at once cannot keep a waiter out: it soon gives way.
 *
 * Both threads share a CPU and the waiter never preempts, so it cannot win the race by luck.
 */
#include "mutex_kinds.h"

/* One wake-up to find the mutex taken again and ask for it, and a few to spare. */
enum { MOST_TURNS = 5 };

static pthread_mutex_t mutex;
static bool waiter_has_been_in;

static int enter(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    waiter_has_been_in = true;
    return pthread_mutex_unlock(&mutex);
}

int main(void)
{
    struct actor waiter;
    use_one_cpu();
    actor_start(&waiter);
    OK(pthread_setschedparam(waiter.thread, SCHED_BATCH, &(struct sched_param){0}));

    for (int type = 0; type < 4; type++) {
        init_mutex(&mutex, (struct kind){.type = type});
        waiter_has_been_in = false;
        OK(pthread_mutex_lock(&mutex));
        actor_begin(&waiter, enter, NULL);
        for (int turns = 0; !waiter_has_been_in; turns++) {
            CHECK(turns < MOST_TURNS);
            CHECK(actor_is_blocked(&waiter));
            /* Longer than the millisecond that a waiter puts up with. */
            sleep_us(3000);
            OK(pthread_mutex_unlock(&mutex));
            OK(pthread_mutex_lock(&mutex));
        }
        OK(pthread_mutex_unlock(&mutex));
        CHECK_OK(actor_result(&waiter));
    }
    actor_stop(&waiter);
    return 0;
}
