/* Cleanup handlers run last in, first out, once each: on cancellation, pthread_exit and pop(1). */
// test-variant: plain
// test-variant: exceptions -fexceptions
// test-variant: optimised -O3
#include "victim.h"

#include <threads.h>

static pthread_key_t key;

static void cancel_here(void)
{
    OK(pthread_cancel(pthread_self()));
    pthread_testcancel();
}

static void exit_here(void)
{
    pthread_exit(&key);
}

static void c11_exit_here(void)
{
    thrd_exit(7);
}

static void carry_on(void)
{
}

/* How the innermost function of each case ends. */
static void (*ending)(void);

static void *nested(void *unused)
{
    OK(pthread_setspecific(key, "key"));
    pthread_cleanup_push(record, "1");
    pthread_cleanup_push(record, "dropped");
    pthread_cleanup_pop(0);
    pthread_cleanup_push(record, "2");
    pthread_cleanup_push(record, "3");
    pthread_cleanup_pop(1);
    ending();
    pthread_cleanup_pop(-1);
    pthread_cleanup_pop(2);
    return unused;
}

static void busy_handler(void *text)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    struct timespec soon = deadline_in(CLOCK_REALTIME, 2);
    pthread_cleanup_push(record, text);
    pthread_testcancel();
    OK(usleep(1));
    RETURNS(1, write(STDOUT_FILENO, "\n", 1));
    CHECK(puts("") >= 0 && fflush(stdout) == 0);
    OK(pthread_mutex_lock(&mutex));
    RETURNS(ETIMEDOUT, pthread_cond_timedwait(&cond, &mutex, &soon));
    OK(pthread_mutex_unlock(&mutex));
    pthread_cleanup_pop(1);
}

static void *handler_calls_cancellation_points(void *unused)
{
    pthread_cleanup_push(record, "1");
    pthread_cleanup_push(busy_handler, "2");
    ending();
    pthread_cleanup_pop(1);
    pthread_cleanup_pop(1);
    return unused;
}

static void record_then_end(void *text)
{
    record(text);
    ending();
}

static void *ends_inside_a_popped_handler(void *unused)
{
    pthread_cleanup_push(record, "1");
    pthread_cleanup_push(record_then_end, "2");
    pthread_cleanup_pop(1);
    pthread_cleanup_pop(1);
    return unused;
}

enum { DEPTH = 2000 };
static intptr_t next_to_run;

static void check_turn(void *depth)
{
    CHECK_EQ(depth, next_to_run--);
}

static void *descend(void *depth)
{
    pthread_cleanup_push(check_turn, depth);
    if ((intptr_t)depth < DEPTH)
        descend((void *)((intptr_t)depth + 1));
    else
        ending();
    pthread_cleanup_pop(1);
    return NULL;
}

static void check_ending(void (*how)(void), void *result)
{
    ending = how;
    CHECK_EQ(join_thread(start_thread(nested, NULL)), result);
    CHECK_TRAIL("321key");
    CHECK_EQ(join_thread(start_thread(handler_calls_cancellation_points, NULL)), result);
    CHECK_TRAIL("21");
    CHECK_EQ(join_thread(start_thread(ends_inside_a_popped_handler, NULL)), result);
    CHECK_TRAIL("21");
    next_to_run = DEPTH;
    CHECK_EQ(join_thread(start_thread(descend, (void *)1)), result);
    CHECK_EQ(next_to_run, 0);
}

/* A thread that is exiting is past being cancelled. */
static void exit_with_a_request_pending(void)
{
    OK(pthread_cancel(pthread_self()));
    exit_here();
}

static int current_type(void)
{
    int type;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    OK(pthread_setcanceltype(type, NULL));
    return type;
}

static int defer_and_restore(void *unused)
{
    (void)unused;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    pthread_cleanup_push_defer_np(record, "1");
    CHECK_EQ(current_type(), PTHREAD_CANCEL_DEFERRED);
    pthread_cleanup_push_defer_np(record, "dropped");
    pthread_cleanup_pop_restore_np(0);
    CHECK_EQ(current_type(), PTHREAD_CANCEL_DEFERRED);
    pthread_cleanup_pop_restore_np(1);
    CHECK_EQ(current_type(), PTHREAD_CANCEL_ASYNCHRONOUS);
    return 0;
}

static void do_nothing(void *unused)
{
    (void)unused;
}

static int request_waits_for_the_restore(void *unused)
{
    (void)unused;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    pthread_cleanup_push_defer_np(do_nothing, NULL);
    OK(pthread_cancel(pthread_self()));
    record("deferred");
    pthread_cleanup_pop_restore_np(0);
    return 0;
}

static int cancelled_while_deferred(void *unused)
{
    (void)unused;
    pthread_cleanup_push_defer_np(record, "1");
    pthread_testcancel();
    pthread_cleanup_pop_restore_np(0);
    return 0;
}

int main(void)
{
    OK(pthread_key_create(&key, record));
    CASE("return");
    check_ending(carry_on, NULL);
    CASE("cancellation");
    check_ending(cancel_here, PTHREAD_CANCELED);
    CASE("pthread_exit");
    check_ending(exit_here, &key);
    CASE("thrd_exit");
    check_ending(c11_exit_here, (void *)7);
    CASE("pthread_exit with a request pending");
    check_ending(exit_with_a_request_pending, &key);

    CASE("the _np forms");
    CHECK_OK(in_other_thread(defer_and_restore, NULL));
    CHECK_TRAIL("1");
    struct victim victim;
    victim_start(&victim, request_waits_for_the_restore, NULL);
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("deferred");
    CHECK(acts_on_pending_request(cancelled_while_deferred, NULL));
    CHECK_TRAIL("1");
    return 0;
}
