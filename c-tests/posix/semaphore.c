/* An unnamed semaphore counts, blocks at zero, and stays within SEM_VALUE_MAX. */
#include "expect.h"

#include <semaphore.h>

static sem_t semaphore;

static void counting(int shared)
{
    memset(&semaphore, 0xa5, sizeof semaphore);
    OK(sem_init(&semaphore, shared, 4));
    GETS(4, sem_getvalue, &semaphore);

    /* As in glibc, bad arguments are refused even when there is no need to wait. */
    CHECK_ERRNO(sem_timedwait(&semaphore, &(struct timespec){0, -1}), EINVAL);
    CHECK_ERRNO(sem_clockwait(&semaphore, CLOCK_BOOTTIME, &NEVER), EINVAL);

    OK(sem_wait(&semaphore));
    OK(sem_trywait(&semaphore));
    OK(sem_timedwait(&semaphore, &LONG_AGO));
    OK(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &LONG_AGO));
    CHECK_ERRNO(sem_trywait(&semaphore), EAGAIN);
    GETS(0, sem_getvalue, &semaphore);
    OK(sem_post(&semaphore));
    GETS(1, sem_getvalue, &semaphore);
    OK(sem_destroy(&semaphore));
}

static void limits(int shared)
{
    CHECK_ERRNO(sem_init(&semaphore, shared, SEM_VALUE_MAX + 1u), EINVAL);
    OK(sem_init(&semaphore, shared, SEM_VALUE_MAX));
    CHECK_ERRNO(sem_post(&semaphore), EOVERFLOW);
    GETS(SEM_VALUE_MAX, sem_getvalue, &semaphore);
    OK(sem_wait(&semaphore));
    OK(sem_post(&semaphore));
    OK(sem_destroy(&semaphore));
}

/* Posts in quick succession must each wake a waiter. */
static void blocking(int shared)
{
    struct actor waiters[4];
    OK(sem_init(&semaphore, shared, 0));
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        actor_start(&waiters[i]);
        CHECK(actor_blocks(&waiters[i], ACTION(sem_wait), &semaphore));
    }
    GETS(0, sem_getvalue, &semaphore);
    for (size_t i = 0; i <= LENGTH(waiters); i++)
        OK(sem_post(&semaphore));
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        CHECK_OK(actor_result(&waiters[i]));
        actor_stop(&waiters[i]);
    }
    GETS(1, sem_getvalue, &semaphore);
    OK(sem_destroy(&semaphore));
}

int main(void)
{
    for (int shared = 0; shared < 2; shared++) {
        CASE("shared %d", shared);
        counting(shared);
        limits(shared);
        blocking(shared);
    }
    return 0;
}
