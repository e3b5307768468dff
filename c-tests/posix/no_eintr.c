/* A signal handler ends no wait but a semaphore's, even without SA_RESTART. */
#include "lock_waits.h"

static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static bool ready;
static atomic_int handled;

static void count_signal(int number)
{
    (void)number;
    handled++;
}

static void set_up_cond(void)
{
    OK(pthread_mutex_init(&the_mutex, NULL));
}

static int wait_on_cond(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&the_mutex));
    while (!ready)
        OK(pthread_cond_timedwait(&cond, &the_mutex, &NEVER));
    return pthread_mutex_unlock(&the_mutex);
}

static void signal_cond(void)
{
    OK(pthread_mutex_lock(&the_mutex));
    ready = true;
    OK(pthread_cond_signal(&cond));
    release_mutex();
}

static void interrupt(struct actor *waiter, struct lock_wait wait)
{
    wait.obstruct();
    CASE("%s", wait.name);
    CHECK(actor_blocks(waiter, wait.wait, NULL));
    for (int i = 0; i < 3; i++) {
        handled = 0;
        OK(pthread_kill(waiter->thread, SIGUSR1));
        AWAIT(handled);
        CHECK(actor_is_blocked(waiter));
    }
    wait.release();
    CHECK_OK(actor_result(waiter));
}

int main(void)
{
    struct actor waiter;
    handle_signal(SIGUSR1, count_signal, 0);
    actor_start(&waiter);
    for (size_t i = 0; i < LENGTH(lock_waits); i++)
        interrupt(&waiter, lock_waits[i]);
    interrupt(&waiter, (struct lock_wait){"condition", set_up_cond, wait_on_cond, signal_cond});
    actor_stop(&waiter);
    return 0;
}
