/* A once routine runs once, may use other controls, and is finished when any caller returns. */
#include "expect.h"

static pthread_once_t outer = PTHREAD_ONCE_INIT;
static pthread_once_t inner = PTHREAD_ONCE_INIT;
static struct actor latecomers[3];
static int outer_runs, inner_runs;

static void inner_routine(void)
{
    inner_runs++;
}

static void outer_routine(void);

static int arrive(void *control)
{
    OK(pthread_once(control, outer_routine));
    return outer_runs;
}

static void outer_routine(void)
{
    int saved = errno;
    for (size_t i = 0; i < LENGTH(latecomers); i++)
        CHECK(actor_blocks(&latecomers[i], arrive, &outer));
    OK(pthread_once(&inner, inner_routine));
    outer_runs++;
    errno = saved;
}

int main(void)
{
    for (size_t i = 0; i < LENGTH(latecomers); i++)
        actor_start(&latecomers[i]);
    CHECK_EQ(arrive(&outer), 1);
    for (size_t i = 0; i < LENGTH(latecomers); i++) {
        CHECK_EQ(actor_result(&latecomers[i]), 1);
        actor_stop(&latecomers[i]);
    }
    CHECK_EQ(arrive(&outer), 1);
    OK(pthread_once(&inner, inner_routine));
    CHECK_EQ(inner_runs, 1);
    return 0;
}
