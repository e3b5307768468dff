/*
 * A signal handler forks in the middle of an uncontended lock or unlock, before each atomic
 * instruction in turn. The child returns from the handler and finishes the call. On the observing
 * build it does so in a new recording, which lacks the row that the call was adding.
 */
// test-flags: -Wl,-z,now
#include "step.h"
#include "tasks.h"

enum { LOCK_PREFIX = 0xf0 };

static volatile bool in_child;
static volatile int children;

static bool fork_before_atomics(void)
{
    if (*(const unsigned char *)next_instruction != LOCK_PREFIX)
        return true;
    pid_t child = fork_child();
    in_child = child == 0;
    if (!in_child) {
        expect_success(child);
        children++;
    }
    return !in_child;
}

static void *nothing(void *unused)
{
    return unused;
}

int main(void)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    /* A process that has never had a second thread needs no atomic instruction. */
    join_thread(start_thread(nothing, NULL));
    start_stepping(fork_before_atomics);
    CHECK_OK(pthread_mutex_lock(&mutex));
    CHECK_OK(pthread_mutex_unlock(&mutex));
    stop_stepping();
    CHECK_OK(pthread_mutex_trylock(&mutex));
    CHECK(in_child || children > 0);
}
