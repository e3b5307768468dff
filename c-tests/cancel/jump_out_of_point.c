/*
 * A signal handler that jumps out of a cancellation point leaves nothing behind, and one that
 * jumps only within itself, or is resumed, leaves the point cancellable.
 */
// test-flags: -U_FORTIFY_SOURCE -Wl,-z,now
// test-unrecorded: stepping through the recorder takes too long
#include "faults/step.h"
#include "undisturbed.h"

#include <setjmp.h>
#include <ucontext.h>

enum { STACK_SIZE = 256 * 1024 };

void __longjmp_chk(sigjmp_buf buffer, int value);

static void (*const JUMPS[])(sigjmp_buf, int) = {siglongjmp, longjmp, _longjmp, __longjmp_chk};
static void (*jump)(sigjmp_buf, int);
static sigjmp_buf outside, inside;
static atomic_int stage;
static int ends[2];
static char *own_stack, *alternate_stack;

static int read_byte(void)
{
    char byte;
    return read(ends[0], &byte, 1);
}

static void jump_outside(int number)
{
    jump(outside, number);
}

static void jump_inside(int number)
{
    jump(inside, number);
}

static void jump_on_the_spot(int number)
{
    if (sigsetjmp(inside, true) == 0)
        jump_inside(number);
    stage++;
}

/* A second signal takes it out of its own read. */
static void read_in_handler(int number)
{
    (void)number;
    if (sigsetjmp(inside, true) == 0) {
        stage++;
        read_byte();
    }
    stage++;
}

static int read_then_sleep(void *unused)
{
    if (alternate_stack)
        OK(sigaltstack(&(stack_t){.ss_sp = alternate_stack, .ss_size = STACK_SIZE}, NULL));
    if (sigsetjmp(outside, true) == 0)
        CHECK_EQ(read_byte(), 1);
    int type;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    CHECK_EQ(type, PTHREAD_CANCEL_DEFERRED);
    return sleep_undisturbed(unused);
}

static void start_on_own_stack(struct victim *victim, action call, void *argument)
{
    pthread_attr_t attr;
    OK(pthread_attr_init(&attr));
    OK(pthread_attr_setstack(&attr, own_stack, STACK_SIZE));
    *victim = (struct victim){.call = call, .argument = argument};
    stage = 0;
    CHECK_OK(pthread_create(&victim->thread, &attr, victim_main, victim));
    AWAIT(is_asleep(victim->id));
}

static void start_reader(struct victim *victim)
{
    start_on_own_stack(victim, read_then_sleep, NULL);
}

static void interrupt(struct victim *victim, int number, void (*handler)(int), int next_stage)
{
    handle_signal(number, handler, SA_ONSTACK | SA_RESTART);
    OK(pthread_kill(victim->thread, number));
    AWAIT(stage == next_stage && is_asleep(victim->id));
}

static void every_jump(void)
{
    struct victim victim;

    CASE("out of the point");
    start_reader(&victim);
    interrupt(&victim, SIGUSR1, jump_outside, 0);
    cancel_undisturbed_sleeper(&victim);

    CASE("within the handler");
    start_reader(&victim);
    interrupt(&victim, SIGUSR1, jump_on_the_spot, 1);
    cancel_and_join(&victim);

    CASE("out of two points");
    start_reader(&victim);
    interrupt(&victim, SIGUSR1, read_in_handler, 1);
    interrupt(&victim, SIGUSR2, jump_outside, 1);
    cancel_undisturbed_sleeper(&victim);

    for (int finishes = 0; finishes < 2; finishes++) {
        CASE("out of the inner of two points; the outer one finishes: %d", finishes);
        start_reader(&victim);
        interrupt(&victim, SIGUSR1, read_in_handler, 1);
        interrupt(&victim, SIGUSR2, jump_inside, 2);
        if (finishes) {
            CHECK_EQ(write(ends[1], "x", 1), 1);
            cancel_undisturbed_sleeper(&victim);
        } else {
            cancel_and_join(&victim);
        }
    }
}

__attribute__((noinline)) static void read_below_alternate_stack(void)
{
    char stack[STACK_SIZE / 4];
    OK(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL));
    CHECK_EQ(read_byte(), 1);
}

static int jump_past_alternate_stack(void *unused)
{
    if (sigsetjmp(outside, true) == 0)
        read_below_alternate_stack();
    OK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
    return sleep_undisturbed(unused);
}

static void alternate_stack_lies_between(void)
{
    struct victim victim;
    victim_block(&victim, jump_past_alternate_stack, NULL);
    interrupt(&victim, SIGUSR1, jump_outside, stage);
    cancel_undisturbed_sleeper(&victim);
}

static atomic_bool may_resume;

/* User-level threads are preempted like this. */
static void yield_by_jumping(int number)
{
    if (sigsetjmp(inside, true) == 0)
        jump_outside(number);
    stage++;
}

static void read_for_good(void)
{
    read_byte();
}

static int run_user_level_thread(void *stack)
{
    static ucontext_t context;
    if (alternate_stack)
        OK(sigaltstack(&(stack_t){.ss_sp = alternate_stack, .ss_size = STACK_SIZE}, NULL));
    if (sigsetjmp(outside, true) == 0) {
        OK(getcontext(&context));
        context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_SIZE};
        makecontext(&context, read_for_good, 0);
        setcontext(&context);
    }
    stage++;
    AWAIT(may_resume);
    siglongjmp(inside, 1);
}

/* The point is still cancellable, whether the request comes before the jump back or after it. */
static void handler_is_resumed(char *thread_stack, char *other_stack, bool requests_early)
{
    struct victim victim;
    own_stack = thread_stack;
    may_resume = false;
    start_on_own_stack(&victim, run_user_level_thread, other_stack);
    interrupt(&victim, SIGUSR1, yield_by_jumping, 1);
    if (requests_early)
        CHECK_OK(pthread_cancel(victim.thread));
    may_resume = true;
    if (!requests_early) {
        AWAIT(stage == 2 && is_asleep(victim.id));
        CHECK_OK(pthread_cancel(victim.thread));
    }
    CHECK(was_cancelled(&victim));
}

static struct victim stepper;
static int steps;

static bool jump_in_a_child(void)
{
    CASE("after %d instructions", ++steps);
    pid_t child = fork();
    if (child == 0)
        siglongjmp(outside, 1);
    CHECK_OK(child_result(child));
    return true;
}

static void *cancel_stepper(void *unused)
{
    request_during_sleep(&stepper);
    return unused;
}

/* glibc 2.43 cannot join the thread that forked, so that one ends the child itself. */
static void succeed(void *unused)
{
    (void)unused;
    _exit(EXIT_SUCCESS);
}

static void be_cancelled_in_child(void)
{
    stepper.thread = pthread_self();
    stepper.id = gettid();
    pthread_cleanup_push(succeed, NULL);
    start_thread(cancel_stepper, NULL);
    sleep_undisturbed(NULL);
    pthread_cleanup_pop(false);
    FAIL("the request was lost");
}

static int step_through_write(void *unused)
{
    (void)unused;
    if (sigsetjmp(outside, true) != 0)
        be_cancelled_in_child();
    start_stepping(jump_in_a_child);
    ssize_t written = write(ends[1], "", 0);
    stop_stepping();
    CHECK_OK(written);
    return 0;
}

int main(void)
{
    OK(pipe(ends));
    char *low = shared_memory(3 * STACK_SIZE), *high = low + STACK_SIZE;
    char *const layouts[][2] = {{low, NULL}, {high, low}, {low, high}};
    for (size_t layout = 0; layout < LENGTH(layouts); layout++)
        for (size_t kind = 0; kind < LENGTH(JUMPS); kind++) {
            CASE("layout %zu, jump %zu", layout, kind);
            own_stack = layouts[layout][0];
            alternate_stack = layouts[layout][1];
            jump = JUMPS[kind];
            every_jump();
        }

    jump = siglongjmp;
    alternate_stack_lies_between();
    for (int early = 0; early < 2; early++) {
        CASE("resumed; the request is early: %d", early);
        for (int alternate = 0; alternate < 2; alternate++) {
            alternate_stack = alternate ? high + STACK_SIZE : NULL;
            handler_is_resumed(low, high, early);
            handler_is_resumed(high, low, early);
        }
    }

    victim_start(&stepper, step_through_write, NULL);
    CHECK(!was_cancelled(&stepper) && steps > 0);
    return 0;
}
