/* C11's mutexes, condition variables and call_once, with C11's result codes. */
#include "expect.h"

#include <threads.h>

static const struct timespec MALFORMED = {0, -1};

static mtx_t mutex;
static cnd_t cond;
static struct actor others[2];
static int tickets, runs;

static void mutex_of_type(int type)
{
    CASE("type %d", type);
    memset(&mutex, 0xa5, sizeof mutex);
    RETURNS(thrd_success, mtx_init(&mutex, type));
    RETURNS(thrd_success, mtx_lock(&mutex));
    if (type & mtx_recursive) {
        RETURNS(thrd_success, mtx_trylock(&mutex));
        RETURNS(thrd_success, mtx_unlock(&mutex));
        CHECK_EQ(actor_call(&others[0], ACTION(mtx_unlock), &mutex), thrd_error);
        RETURNS(thrd_error, cnd_timedwait(&cond, &mutex, &MALFORMED));
    } else {
        RETURNS(thrd_busy, mtx_trylock(&mutex));
    }
    CHECK(actor_blocks(&others[0], ACTION(mtx_lock), &mutex));
    RETURNS(thrd_success, mtx_unlock(&mutex));
    CHECK_EQ(actor_result(&others[0]), thrd_success);

    RETURNS(thrd_busy, mtx_trylock(&mutex));
    if (type & mtx_recursive)
        RETURNS(thrd_error, cnd_wait(&cond, &mutex));
    if (type & mtx_timed) {
        struct timespec soon = deadline_in(CLOCK_REALTIME, 2);
        RETURNS(thrd_timedout, mtx_timedlock(&mutex, &soon));
        CHECK(has_passed(CLOCK_REALTIME, soon));
        RETURNS(thrd_timedout, mtx_timedlock(&mutex, &(struct timespec){LONG_MIN, 0}));
        RETURNS(thrd_error, mtx_timedlock(&mutex, &MALFORMED));
    }
    CHECK_EQ(actor_call(&others[0], ACTION(mtx_unlock), &mutex), thrd_success);
    RETURNS(thrd_success, type & mtx_timed ? mtx_timedlock(&mutex, &NEVER) : mtx_trylock(&mutex));
    RETURNS(thrd_success, mtx_unlock(&mutex));
    mtx_destroy(&mutex);
}

static int take_ticket(void *deadline)
{
    RETURNS(thrd_success, mtx_lock(&mutex));
    while (tickets == 0)
        RETURNS(thrd_success,
                deadline ? cnd_timedwait(&cond, &mutex, deadline) : cnd_wait(&cond, &mutex));
    tickets--;
    return mtx_unlock(&mutex);
}

static void hand_out(int count, int (*wake)(cnd_t *))
{
    for (int i = 0; i < count; i++)
        CHECK(actor_blocks(&others[i], take_ticket, i ? (void *)&NEVER : NULL));
    RETURNS(thrd_success, mtx_lock(&mutex));
    tickets = count;
    RETURNS(thrd_success, wake(&cond));
    RETURNS(thrd_success, mtx_unlock(&mutex));
    for (int i = 0; i < count; i++)
        CHECK_EQ(actor_result(&others[i]), thrd_success);
}

static void condition(void)
{
    CASE("condition");
    RETURNS(thrd_success, mtx_init(&mutex, mtx_plain));
    RETURNS(thrd_success, mtx_lock(&mutex));
    struct timespec soon = deadline_in(CLOCK_REALTIME, 2);
    RETURNS(thrd_timedout, cnd_timedwait(&cond, &mutex, &soon));
    CHECK(has_passed(CLOCK_REALTIME, soon));
    RETURNS(thrd_busy, mtx_trylock(&mutex));
    RETURNS(thrd_success, mtx_unlock(&mutex));
    hand_out(1, cnd_signal);
    hand_out(2, cnd_broadcast);
    mtx_destroy(&mutex);
}

static void count_run(void)
{
    runs++;
}

static int run_once(void *flag)
{
    call_once(flag, count_run);
    return runs;
}

int main(void)
{
    actor_start(&others[0]);
    actor_start(&others[1]);
    memset(&cond, 0xa5, sizeof cond);
    RETURNS(thrd_success, cnd_init(&cond));
    mutex_of_type(mtx_plain);
    mutex_of_type(mtx_timed);
    mutex_of_type(mtx_plain | mtx_recursive);
    mutex_of_type(mtx_timed | mtx_recursive);
    condition();
    cnd_destroy(&cond);

    once_flag flag = ONCE_FLAG_INIT;
    CHECK_EQ(actor_call(&others[0], run_once, &flag), 1);
    CHECK_EQ(run_once(&flag), 1);
    actor_stop(&others[0]);
    actor_stop(&others[1]);
    return 0;
}
