/*
 * A process-shared condition variable is glibc's by default, and a private mutex is heddle's. They
 * work together, for every kind of mutex: in hand-offs, on a timeout and under cancellation.
 */
// test-variant: default
// test-variant: native HEDDLE_PSHARED=native
#include "gate.h"
#include "tasks.h"

enum { PLAYERS = 3, TURNS = 200 };

static struct gate gate;
static int turn;

static void *play(void *player)
{
    for (int i = 0; i < TURNS; i++) {
        CHECK_OK(pthread_mutex_lock(&gate.mutex));
        while (turn % PLAYERS != (intptr_t)player)
            CHECK_OK(pthread_cond_wait(&gate.cond, &gate.mutex));
        turn++;
        CHECK_OK(pthread_cond_broadcast(&gate.cond));
        CHECK_OK(pthread_mutex_unlock(&gate.mutex));
    }
    return NULL;
}

static void *expect_busy(void *unused)
{
    CHECK_EQ(pthread_mutex_trylock(&gate.mutex), EBUSY);
    return unused;
}

static void unlock_held_mutex(void *unused)
{
    join_thread(start_thread(expect_busy, unused));
    CHECK_OK(pthread_mutex_unlock(&gate.mutex));
}

static void *wait_until_cancelled(void *unused)
{
    pthread_cleanup_push(unlock_held_mutex, NULL);
    gate_wait(&gate);
    pthread_cleanup_pop(0);
    return unused;
}

static void use_with(enum lock_kind kind)
{
    struct task tasks[PLAYERS];

    CASE("%s", kind_name(kind));
    mutex_init(&gate.mutex, kind, PTHREAD_PROCESS_PRIVATE);
    cond_init(&gate.cond, PTHREAD_PROCESS_SHARED);
    turn = 0;
    for (intptr_t i = 0; i < PLAYERS; i++)
        start_task(&tasks[i], play, (void *)i);
    for (int i = 0; i < PLAYERS; i++)
        finish_task(&tasks[i]);
    CHECK_EQ(turn, PLAYERS * TURNS);

    struct timespec soon = deadline_in(CLOCK_REALTIME, 1);
    int error;
    CHECK_OK(pthread_mutex_lock(&gate.mutex));
    while ((error = pthread_cond_timedwait(&gate.cond, &gate.mutex, &soon)) == 0)
        continue;
    CHECK_EQ(error, ETIMEDOUT);
    unlock_held_mutex(NULL);

    start_blocked(&tasks[0], wait_until_cancelled, NULL);
    CHECK_OK(pthread_cancel(tasks[0].thread));
    CHECK_EQ(join_thread(tasks[0].thread), PTHREAD_CANCELED);
    CHECK_OK(pthread_cond_destroy(&gate.cond));
    CHECK_OK(pthread_mutex_destroy(&gate.mutex));
}

int main(void)
{
    for (enum lock_kind kind = 0; is_mutex(kind); kind++)
        use_with(kind);
}
