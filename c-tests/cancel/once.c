/* A once routine that is cancelled or exits counts as never run, and a waiter takes over. */
// test-variant: plain
// test-variant: exceptions -fexceptions
#include "victim.h"

#include <threads.h>

static pthread_once_t outer, inner;
static once_flag flag = ONCE_FLAG_INIT;
static atomic_int attempts;
static void (*first_attempt)(void);

static void block(void)
{
    pause_for_good(NULL);
}

static void leave(void)
{
    pthread_exit(NULL);
}

static void inner_routine(void)
{
    if (++attempts == 1)
        first_attempt();
}

static void outer_routine(void)
{
    OK(pthread_once(&inner, inner_routine));
}

static int run_nested(void *unused)
{
    (void)unused;
    return pthread_once(&outer, outer_routine);
}

static int run_c11(void *unused)
{
    (void)unused;
    call_once(&flag, inner_routine);
    return 0;
}

static void reset(void (*how)(void))
{
    outer = inner = PTHREAD_ONCE_INIT;
    attempts = 0;
    first_attempt = how;
}

static void waiter_takes_over(action run)
{
    struct victim victim;
    struct actor waiters[2];
    reset(block);
    victim_block(&victim, run, NULL);
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        actor_start(&waiters[i]);
        CHECK(actor_blocks(&waiters[i], run, NULL));
    }
    cancel_and_join(&victim);
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        CHECK_OK(actor_result(&waiters[i]));
        actor_stop(&waiters[i]);
    }
    CHECK_EQ(attempts, 2);
}

/* The control is reset before a handler further out runs, so that handler can use it. */
static void run_again(void *unused)
{
    OK(run_nested(unused));
}

static void *exit_under_a_handler(void *unused)
{
    pthread_cleanup_push(run_again, NULL);
    run_nested(NULL);
    pthread_cleanup_pop(false);
    return unused;
}

int main(void)
{
    waiter_takes_over(run_nested);
    waiter_takes_over(run_c11);

    reset(leave);
    join_thread(start_thread(exit_under_a_handler, NULL));
    CHECK_EQ(attempts, 2);
    return 0;
}
