/*
 * A signal handler forks while its thread waits to write. The child returns into that wait, and
 * gets the lock when a new thread there releases it.
 */
#include "locks.h"
#include "sleeper.h"
#include "tasks.h"

static struct lock lock;
static struct task writer;
static atomic_bool child_has_passed;

static void *release_in_child(void *unused)
{
    /* The thread that forked is the child's main thread. */
    await_futex_call(getpid());
    CHECK(!lock_try(&lock));
    lock_release(&lock);
    AWAIT(writer.done);
    _exit(EXIT_SUCCESS);
    return unused;
}

static void fork_in_handler(int number)
{
    pid_t child = fork_child();

    (void)number;
    if (child == 0) {
        start_thread(release_in_child, NULL);
    } else {
        expect_success(child);
        child_has_passed = true;
    }
}

int main(void)
{
    handle_signal(SIGUSR1, fork_in_handler);
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    start_blocked(&writer, pass_through, &lock);
    CHECK_OK(pthread_kill(writer.thread, SIGUSR1));
    AWAIT(child_has_passed);
    lock_release(&lock);
    finish_task(&writer);
}
