/*
 * Cancellation and the program's own signal handlers: unwinding out of one, on the thread's stack
 * or an alternate one, and a request that arrives while one runs on top of a blocked call.
 */
// test-variant: plain
// test-variant: exceptions -fexceptions
#include "victim.h"

#include <semaphore.h>
#include <setjmp.h>

enum { STACK_SIZE = 256 * 1024 };

static int ends[2];
static sem_t semaphore;
static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static atomic_bool in_handler, may_return;

static int read_byte(void *unused)
{
    (void)unused;
    char byte;
    return read(ends[0], &byte, 1);
}

static void release(void *unused)
{
    (void)unused;
    OK(pthread_mutex_unlock(&mutex));
}

static int wait_on_cond(void *unused)
{
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(release, unused);
    pthread_cond_wait(&cond, &mutex);
    pthread_cleanup_pop(true);
    return 0;
}

static void signal_victim(struct victim *victim)
{
    in_handler = may_return = false;
    OK(pthread_kill(victim->thread, SIGUSR1));
    AWAIT(in_handler);
}

/* Passes no cancellation point, so the request has to fire again when it returns. */
static void linger(int number)
{
    (void)number;
    in_handler = true;
    AWAIT(may_return);
    record("returned");
}

static void cancel_while_it_lingers(struct victim *victim)
{
    signal_victim(victim);
    CHECK_OK(pthread_cancel(victim->thread));
    AWAIT(is_asleep(victim->id));
    may_return = true;
    CHECK(was_cancelled(victim));
    CHECK_TRAIL("returned");
}

static void request_arrives_during_a_handler(action call, void *argument, int flags)
{
    struct victim victim;
    handle_signal(SIGUSR1, linger, flags);
    victim_block(&victim, call, argument);
    cancel_while_it_lingers(&victim);
}

/* The inner cancellation point must not make the thread forget that it is inside an outer one. */
static void pass_a_point_then_linger(int number)
{
    CHECK_EQ(write(ends[1], "", 0), 0);
    linger(number);
}

static void handler_has_passed_a_point(void)
{
    struct victim victim;
    handle_signal(SIGUSR1, pass_a_point_then_linger, SA_RESTART);
    victim_block(&victim, read_byte, NULL);
    signal_victim(&victim);
    may_return = true;
    AWAIT(trail[0] && is_asleep(victim.id));
    cancel_and_join(&victim);
    CHECK_TRAIL("returned");
}

static void block_in_handler(int number)
{
    (void)number;
    pthread_cleanup_push(record, "inner,");
    in_handler = true;
    read_byte(NULL);
    pthread_cleanup_pop(false);
}

/* raise is declared never to unwind, so a direct call would be given no landing pad. */
static int (*volatile raise_unwinding)(int) = raise;

static void *read_under_a_handler(void *alternate_stack)
{
    if (alternate_stack)
        OK(sigaltstack(&(stack_t){.ss_sp = alternate_stack, .ss_size = STACK_SIZE}, NULL));
    pthread_cleanup_push(record, "outer");
    raise_unwinding(SIGUSR1);
    pthread_cleanup_pop(false);
    return NULL;
}

static void unwinding_out_of_a_handler(char *stack, char *alternate_stack)
{
    pthread_t thread;
    pthread_attr_t attr;
    OK(pthread_attr_init(&attr));
    OK(pthread_attr_setstack(&attr, stack, STACK_SIZE));
    handle_signal(SIGUSR1, block_in_handler, SA_ONSTACK);
    in_handler = false;
    CHECK_OK(pthread_create(&thread, &attr, read_under_a_handler, alternate_stack));
    AWAIT(in_handler);
    CHECK_OK(pthread_cancel(thread));
    CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
    CHECK_TRAIL("inner,outer");
}

/* The wait underneath the handler is unwound too, and has to leave its object in order. */
static void unwinding_through_a_wait(action call, void *argument)
{
    struct victim victim;
    handle_signal(SIGUSR1, block_in_handler, 0);
    victim_block(&victim, call, argument);
    signal_victim(&victim);
    cancel_and_join(&victim);
    CHECK_TRAIL("inner,");
}

static void check_no_signal_pending(void *unused)
{
    (void)unused;
    uint64_t pending;
    OK(syscall(SYS_rt_sigpending, &pending, sizeof pending));
    CHECK_EQ(pending, 0);
}

static void linger_then_test(int number)
{
    pthread_cleanup_push(check_no_signal_pending, NULL);
    linger(number);
    pthread_testcancel();
    pthread_cleanup_pop(false);
}

/* The signal that was kept for the handler's return would interrupt a later ppoll, or kill an exec. */
static void handler_never_returns(void)
{
    struct victim victim;
    handle_signal(SIGUSR1, linger_then_test, SA_RESTART);
    victim_block(&victim, read_byte, NULL);
    cancel_while_it_lingers(&victim);
}

static sigjmp_buf escape;

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

static int jump_out_of_a_read(void *unused)
{
    if (sigsetjmp(escape, true) == 0)
        return read_byte(unused);
    linger(0);
    return read_byte(unused);
}

/* After the jump the thread is in no cancellation point, and its type is still deferred. */
static void handler_jumps_out_of_a_point(void)
{
    struct victim victim;
    handle_signal(SIGUSR1, jump_out, 0);
    victim_block(&victim, jump_out_of_a_read, NULL);
    cancel_while_it_lingers(&victim);
}

int main(void)
{
    OK(pipe(ends));
    OK(sem_init(&semaphore, false, 0));
    char *low = shared_memory(2 * STACK_SIZE);
    char *high = low + STACK_SIZE;
    CASE("out of a handler on the thread's stack");
    unwinding_out_of_a_handler(low, NULL);
    CASE("out of a handler on an alternate stack below the thread's");
    unwinding_out_of_a_handler(high, low);
    CASE("out of a handler on an alternate stack above the thread's");
    unwinding_out_of_a_handler(low, high);

    const action calls[] = {read_byte, ACTION(sem_wait), wait_on_cond};
    for (size_t i = 0; i < LENGTH(calls); i++) {
        CASE("through call %zu", i);
        unwinding_through_a_wait(calls[i], &semaphore);
        CASE("on top of call %zu", i);
        request_arrives_during_a_handler(calls[i], &semaphore, SA_RESTART);
        request_arrives_during_a_handler(calls[i], &semaphore, 0);
    }
    OK(pthread_cond_destroy(&cond));

    CASE("after a handler that passed a point");
    handler_has_passed_a_point();
    CASE("in a handler that has lingered");
    handler_never_returns();
    CASE("after a jump out of a handler");
    handler_jumps_out_of_a_point();
    return 0;
}
