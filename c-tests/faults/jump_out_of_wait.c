/*
 * The old way to time a call out is siglongjmp from a signal handler. Afterwards the object still
 * serves other threads, nothing writes to the abandoned stack, and the thread can be cancelled.
 */
#include "gate.h"
#include "tasks.h"

#include <setjmp.h>

enum { STACK_BYTES = 32768, JUNK = 0xa5 };

static sigjmp_buf escape;
static struct task jumper;
static atomic_bool jumped;
static atomic_bool may_go_on;
static void *(*blocking_call)(void *);
static struct gate gate;

static void jump(int number)
{
    siglongjmp(escape, number);
}

/* Covers the frames that the jump left behind, and watches them while the object is used. */
__attribute__((noinline)) static void watch_stack(void)
{
    volatile unsigned char stack[STACK_BYTES];

    for (int i = 0; i < STACK_BYTES; i++)
        stack[i] = JUNK;
    jumped = true;
    AWAIT(may_go_on);
    for (int i = 0; i < STACK_BYTES; i++)
        CHECK_EQ(stack[i], JUNK);
}

static void *block_and_jump(void *object)
{
    if (sigsetjmp(escape, true) == 0) {
        blocking_call(object);
        FAIL("the call returned");
    }
    /* glibc's condition wait takes its mutex back on the way out, but nothing promises that. */
    if (object == &gate) {
        pthread_mutex_trylock(&gate.mutex);
        CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    }
    watch_stack();
    for (;;)
        pause();
}

static void abandon(void *(*call)(void *), void *object)
{
    jumped = may_go_on = false;
    blocking_call = call;
    start_blocked(&jumper, block_and_jump, object);
    let_starve(&jumper);
    CHECK_OK(pthread_kill(jumper.thread, SIGUSR1));
    AWAIT(jumped);
}

static void cancel_jumper(void)
{
    may_go_on = true;
    CHECK_OK(pthread_cancel(jumper.thread));
    CHECK_EQ(join_thread(jumper.thread), PTHREAD_CANCELED);
}

static void abandon_lock(enum lock_kind kind)
{
    struct lock lock;
    struct task waiter;

    CASE("%s", kind_name(kind));
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    abandon(pass_through, &lock);
    lock_release(&lock);

    lock_acquire(&lock);
    start_blocked(&waiter, pass_through, &lock);
    lock_release(&lock);
    finish_task(&waiter);
    cancel_jumper();
}

static void abandon_condition(void)
{
    struct task waiter;

    CASE("condition variable");
    abandon(gate_wait, &gate);
    start_blocked(&waiter, gate_wait, &gate);
    gate_open(&gate, pthread_cond_signal);
    finish_task(&waiter);
    cancel_jumper();
    CHECK_OK(pthread_cond_destroy(&gate.cond));
}

static void *read_empty_pipe(void *unused)
{
    int ends[2];
    char byte;

    CHECK_OK(pipe(ends));
    while (read(ends[0], &byte, 1) < 0 && errno == EINTR)
        continue;
    return unused;
}

int main(void)
{
    handle_signal(SIGUSR1, jump);
    abandon_lock(DEFAULT_MUTEX);
    abandon_lock(RECURSIVE_MUTEX);
    abandon_lock(RWLOCK);
    abandon_lock(SEMAPHORE);
    abandon_condition();
    CASE("read");
    abandon(read_empty_pipe, NULL);
    cancel_jumper();
}
