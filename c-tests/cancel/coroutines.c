/*
 * Three coroutines of one thread are each inside pthread_once, a cleanup pair or a wait, and leave
 * in every order. Whenever the thread is cancelled, just the handlers still pushed run.
 */
// test-mode: linked
// test-flags: -U_FORTIFY_SOURCE
#include "victim.h"

#include <setjmp.h>
#include <ucontext.h>

enum { COROUTINES = 3, STACK_SIZE = 128 * 1024 };
enum place { ONCE, PAIR, SEMAPHORE, CONDITION, PLACES };

static const int ORDERS[][COROUTINES] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                         {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};

static struct coroutine {
    ucontext_t context;
    enum place place;
    pthread_once_t once;
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    sem_t semaphore;
    int handler_runs;
} coroutines[COROUTINES], *running;

static char (*stacks)[STACK_SIZE];
static ucontext_t scheduler;
static const int *order;
static int leavers;
static atomic_bool wants_signal, is_finished;

static void yield(void)
{
    CHECK_OK(swapcontext(&running->context, &scheduler));
}

/* A coroutine gets out of a wait as under a preemptive scheduler. */
static void preempt(int number)
{
    (void)number;
    yield();
}

static void count_run(void *coroutine)
{
    ((struct coroutine *)coroutine)->handler_runs++;
}

static void enter(void)
{
    struct coroutine *me = running;
    switch (me->place) {
    case ONCE:
        CHECK_OK(pthread_once(&me->once, yield));
        break;
    case PAIR:
        pthread_cleanup_push(count_run, me);
        yield();
        pthread_cleanup_pop(false);
        break;
    case SEMAPHORE:
        wants_signal = true;
        CHECK_OK(sem_wait(&me->semaphore));
        break;
    default:
        CHECK_OK(pthread_mutex_lock(&me->mutex));
        wants_signal = true;
        CHECK_OK(pthread_cond_wait(&me->cond, &me->mutex));
        CHECK_OK(pthread_mutex_unlock(&me->mutex));
    }
}

static void resume(int index)
{
    running = &coroutines[index];
    CHECK_OK(swapcontext(&scheduler, &running->context));
}

static void create(int index, void (*body)(void))
{
    ucontext_t *context = &coroutines[index].context;
    CHECK_OK(getcontext(context));
    context->uc_stack = (stack_t){.ss_sp = stacks[index], .ss_size = STACK_SIZE};
    context->uc_link = &scheduler;
    makecontext(context, body, 0);
}

static int schedule(void *unused)
{
    for (int i = 0; i < COROUTINES; i++) {
        create(i, enter);
        resume(i);
    }
    for (int i = 0; i < leavers; i++) {
        CHECK_OK(sem_post(&coroutines[order[i]].semaphore));
        CHECK_OK(pthread_cond_signal(&coroutines[order[i]].cond));
        resume(order[i]);
        /* Whatever still leads here now leads astray. */
        memset(stacks[order[i]], 0xa5, STACK_SIZE);
    }
    is_finished = true;
    return pause_for_good(unused);
}

static int once_runs;

static void count_once(void)
{
    once_runs++;
}

static void trial(int places)
{
    for (int i = 0; i < COROUTINES; i++, places /= PLACES) {
        coroutines[i] = (struct coroutine){.place = places % PLACES};
        OK(sem_init(&coroutines[i].semaphore, false, 0));
    }
    struct victim victim;
    is_finished = false;
    victim_start(&victim, schedule, NULL);
    for (;;) {
        AWAIT((wants_signal || is_finished) && is_asleep(victim.id));
        if (!atomic_exchange(&wants_signal, false))
            break;
        OK(pthread_kill(victim.thread, SIGUSR1));
    }
    cancel_and_join(&victim);

    for (int i = 0; i < COROUTINES; i++) {
        struct coroutine *it = &coroutines[order[i]];
        bool was_inside = i >= leavers;
        CHECK_EQ(it->handler_runs, it->place == PAIR && was_inside);
        /* As on glibc, one that was overtaken by an earlier one is not repaired from afar. */
        bool is_forgotten = false;
        for (int leaver = 0; leaver < leavers; leaver++)
            is_forgotten |= was_inside && order[leaver] < order[i];
        if (is_forgotten)
            continue;
        once_runs = 0;
        OK(pthread_once(&it->once, count_once));
        CHECK_EQ(once_runs, it->place != ONCE || was_inside);
        OK(pthread_cond_destroy(&it->cond));
    }
}

static void yield_then_pause(void)
{
    yield();
    pause_for_good(NULL);
}

static void enter_once_and_pause(void)
{
    CHECK_OK(pthread_once(&running->once, yield_then_pause));
}

static int cancelled_in_later_once(void *unused)
{
    (void)unused;
    coroutines[0] = coroutines[1] = (struct coroutine){.place = ONCE};
    create(0, enter);
    create(1, enter_once_and_pause);
    for (int turn = 0; turn < 4; turn++)
        resume(turn % 2);
    return 0;
}

static void cancellation_resets_the_running_once(void)
{
    cancel_while_blocked(cancelled_in_later_once, NULL);
    once_runs = 0;
    OK(pthread_once(&coroutines[1].once, count_once));
    CHECK_EQ(once_runs, 1);
}

static bool unmaps_early;

static void give_up_stack(void)
{
    CHECK_OK(mprotect(stacks[0], STACK_SIZE, PROT_NONE));
}

static void start_coroutine(void)
{
    coroutines[0] = (struct coroutine){.place = ONCE};
    create(0, enter);
    resume(0);
    if (unmaps_early)
        give_up_stack();
}

/* A coroutine is destroyed inside pthread_once, before or after an earlier call returns. */
static void *abandon_coroutine(void *unused)
{
    pthread_once_t outer = PTHREAD_ONCE_INIT;
    OK(pthread_once(&outer, start_coroutine));
    give_up_stack();
    pthread_exit(unused);
}

static jmp_buf in_scheduler, in_coroutine;

static void switch_by_jumping(void)
{
    pthread_cleanup_push(count_run, running);
    if (_setjmp(in_coroutine) == 0)
        _longjmp(in_scheduler, 1);
    CHECK_EQ(running->handler_runs, 0);
    pthread_cleanup_pop(true);
    _longjmp(in_scheduler, 2);
}

/* Many libraries switch with longjmp, which must not pass for the end of the pair. */
static void jumps_between_stacks(void)
{
    create(0, switch_by_jumping);
    coroutines[0].handler_runs = 0;
    switch (_setjmp(in_scheduler)) {
    case 0:
        resume(0);
        break;
    case 1:
        _longjmp(in_coroutine, 1);
    }
    CHECK_EQ(coroutines[0].handler_runs, 1);
}

int main(void)
{
    stacks = shared_memory(COROUTINES * STACK_SIZE);
    handle_signal(SIGUSR1, preempt, SA_RESTART);
    for (int places = 0; places < PLACES * PLACES * PLACES; places++)
        for (size_t i = 0; i < LENGTH(ORDERS); i++)
            for (leavers = 1; leavers <= COROUTINES; leavers++) {
                CASE("places %d, order %zu, %d leave", places, i, leavers);
                order = ORDERS[i];
                trial(places);
            }
    jumps_between_stacks();
    cancellation_resets_the_running_once();
    for (int early = 0; early < 2; early++) {
        unmaps_early = early;
        join_thread(start_thread(abandon_coroutine, NULL));
        OK(mprotect(stacks[0], STACK_SIZE, PROT_READ | PROT_WRITE));
    }
    return 0;
}
