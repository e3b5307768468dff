/*
 * Barz's counting semaphore, built from two binary ones.
 *
 * `mutex` guards the value. `gate` is open when the value is above zero and no other thread is
 * on its way to take a unit: each Down shuts it, and opens it again only if some are left.
 */
#include "../lecture.h"

enum { UNITS = 3, THREADS = 6, TURNS = 40 };

static int value = UNITS;
static sem_t mutex;
static sem_t gate;

/* A binary semaphore may be posted only while it is 0. */
static void post_binary(sem_t *semaphore)
{
    int before;

    sem_getvalue(semaphore, &before);
    CHECK(before <= 0);
    sem_post(semaphore);
}

static void Down(void)
{
    sem_wait(&gate);
    sem_wait(&mutex);
    value--;
    if (value > 0)
        post_binary(&gate);
    post_binary(&mutex);
}

static void Up(void)
{
    sem_wait(&mutex);
    value++;
    if (value == 1)
        post_binary(&gate);
    post_binary(&mutex);
}

static atomic_int holders;

static void take_turns(int turns)
{
    for (int turn = 0; turn < turns; turn++) {
        Down();
        occupy(&holders, UNITS);
        Up();
    }
}

int main(void)
{
    sem_init(&mutex, 0, 1);
    sem_init(&gate, 0, value > 0);

    for (int i = 0; i < UNITS; i++)
        Down();
    check_blocked(start_worker(take_turns, 1));
    for (int i = 0; i < UNITS; i++)
        Up();

    for (int i = 0; i < THREADS; i++)
        start_worker(take_turns, TURNS);
    join_workers();
    CHECK_EQ(value, UNITS);
    printf("never more than %d holders, and neither binary semaphore above 1\n", UNITS);
    return 0;
}
