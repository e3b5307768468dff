/*
 * Two writers sleep, a third times out, and the first is parked in a signal handler before it can
 * run. The unlock still reaches the second.
 */
// test-alone
#include "locks.h"
#include "realtime.h"
#include "tasks.h"

enum { URGENT = 1, TIMEOUT_US = 5000 };

static struct lock lock;
static struct task first;
static atomic_bool in_handler;

static void park(int number)
{
    (void)number;
    in_handler = true;
    while (in_handler)
        sleep_us(CHECK_POLL_US);
}

/* Its priority keeps the first writer off the CPU between the timeout and the signal. */
static void *time_out_and_stop_first(void *unused)
{
    set_priority(URGENT);
    CHECK(!lock_within(&lock, TIMEOUT_US));
    CHECK_OK(pthread_kill(first.thread, SIGUSR1));
    return unused;
}

int main(void)
{
    struct task second;

    go_realtime(URGENT);
    go_ordinary();
    handle_signal(SIGUSR1, park);
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    start_blocked(&first, pass_through, &lock);
    start_blocked(&second, pass_through, &lock);
    join_thread(start_thread(time_out_and_stop_first, NULL));
    AWAIT(in_handler);
    lock_release(&lock);
    finish_task(&second);
    in_handler = false;
    finish_task(&first);
}
