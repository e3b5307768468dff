/*
 * A prepare handler that runs after the library's forks, and its child goes on with the outer fork.
 * In later children of that process, an early handler still finds the parent's threads gone.
 */
#include "tasks.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static bool has_forked, is_inner_child;
static atomic_bool is_running;

static void fork_once(void)
{
    if (has_forked)
        return;
    has_forked = true;
    pid_t child = fork_child();
    is_inner_child = child == 0;
    if (!is_inner_child)
        expect_success(child);
}

static void run_for_good(void)
{
    is_running = true;
    for (;;)
        pause();
}

static void *call_once_for_good(void *unused)
{
    CHECK_OK(pthread_once(&once, run_for_good));
    return unused;
}

static void nothing(void)
{
}

static void take_over_once(void)
{
    if (is_running)
        CHECK_OK(pthread_once(&once, nothing));
}

static void register_handlers(void)
{
    CHECK_OK(pthread_atfork(fork_once, NULL, take_over_once));
}

RUN_BEFORE_CONSTRUCTORS(register_handlers);

static void fork_and_wait(void)
{
    pid_t child = fork_child();

    if (child == 0)
        _exit(EXIT_SUCCESS);
    expect_success(child);
}

int main(void)
{
    fork_and_wait();
    if (is_inner_child) {
        start_thread(call_once_for_good, NULL);
        AWAIT(is_running);
        fork_and_wait();
    }
}
