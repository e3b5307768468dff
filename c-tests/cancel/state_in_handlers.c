/* Cleanup handlers start disabled and deferred, however the unwinding began. */
// test-variant: plain
// test-variant: exceptions -fexceptions
#include "victim.h"

static FILE *input;
static sem_t semaphore;

static void look(void *type_first)
{
    int state, type;
    if (type_first)
        OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &state));
    if (!type_first)
        OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    CHECK_EQ(state, PTHREAD_CANCEL_DISABLE);
    CHECK_EQ(type, PTHREAD_CANCEL_DEFERRED);

    /* What the handler sets stays, but no request acts a second time. */
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &state));
    CHECK_EQ(state, PTHREAD_CANCEL_ENABLE);
    OK(usleep(1));
    record("looked");
}

static int exit_thread(void *unused)
{
    pthread_exit(unused);
}

static int read_in_glibc(void *unused)
{
    (void)unused;
    return fgetc(input);
}

static struct {
    action call;
    int type;
    bool type_first;
} plan;

static int call_under_handler(void *argument)
{
    pthread_cleanup_push(look, plan.type_first ? &plan : NULL);
    OK(pthread_setcanceltype(plan.type, NULL));
    plan.call(argument);
    pthread_cleanup_pop(false);
    return 0;
}

int main(void)
{
    int ends[2];
    OK(pipe(ends));
    input = fdopen(ends[0], "r");
    OK(sem_init(&semaphore, false, 0));

    const action calls[] = {exit_thread, read_in_glibc, pause_for_good, ACTION(sem_wait)};
    for (size_t i = 0; i < 4 * LENGTH(calls); i++) {
        CASE("call %zu, way %zu", i / 4, i % 4);
        plan.call = calls[i / 4];
        plan.type = i & 1 ? PTHREAD_CANCEL_ASYNCHRONOUS : PTHREAD_CANCEL_DEFERRED;
        plan.type_first = i & 2;
        if (plan.call == exit_thread) {
            struct victim victim;
            victim_start(&victim, call_under_handler, NULL);
            join_thread(victim.thread);
        } else {
            cancel_while_blocked(call_under_handler, &semaphore);
        }
        CHECK_TRAIL("looked");
    }
    return 0;
}
