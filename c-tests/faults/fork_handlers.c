/*
 * The usual way through a fork: take the lock in the prepare handler and release it on both sides,
 * while other threads fight over it. The child's handler here runs before any of the library's.
 */
#include "locks.h"
#include "tasks.h"

enum { FORKS = 30, RIVALS = 3, HOLD_US = 300 };

static struct lock lock;
static atomic_bool finished;
static volatile bool inside;

static void prepare(void)
{
    lock_acquire(&lock);
}

static void release(void)
{
    lock_release(&lock);
}

static void register_handlers(void)
{
    CHECK_OK(pthread_atfork(prepare, release, release));
}

RUN_BEFORE_CONSTRUCTORS(register_handlers);

static void *rival(void *unused)
{
    while (!finished) {
        lock_acquire(&lock);
        inside = true;
        sleep_us(HOLD_US);
        inside = false;
        lock_release(&lock);
        sleep_us(HOLD_US);
    }
    return unused;
}

static void fork_often(enum lock_kind kind)
{
    pthread_t threads[RIVALS];

    CASE("%s", kind_name(kind));
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    finished = false;
    for (int i = 0; i < RIVALS; i++)
        threads[i] = start_thread(rival, NULL);
    for (int i = 0; i < FORKS; i++) {
        pid_t child = fork_child();
        if (child == 0) {
            CHECK(!inside);
            pass_through(&lock);
            join_thread(start_thread(pass_through, &lock));
            _exit(EXIT_SUCCESS);
        }
        expect_success(child);
    }
    finished = true;
    for (int i = 0; i < RIVALS; i++)
        join_thread(threads[i]);
}

int main(void)
{
    fork_often(DEFAULT_MUTEX);
    fork_often(RECURSIVE_MUTEX);
    fork_often(CHECKED_MUTEX);
    fork_often(RWLOCK);
    fork_often(SEMAPHORE);
}
