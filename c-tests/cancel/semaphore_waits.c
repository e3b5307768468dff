/*
 * Each semaphore wait is a cancellation point even when it need not wait, and then takes no token.
 */
#include "victim.h"

#include <semaphore.h>

static int timedwait(void *semaphore)
{
    return sem_timedwait(semaphore, &NEVER);
}

static int clockwait(void *semaphore)
{
    return sem_clockwait(semaphore, CLOCK_MONOTONIC, &NEVER);
}

int main(void)
{
    const action waits[] = {ACTION(sem_wait), timedwait, clockwait};
    for (size_t n = 0; n < 2 * LENGTH(waits); n++) {
        CASE("wait %zu, shared %zu", n / 2, n % 2);
        sem_t semaphore;
        OK(sem_init(&semaphore, n % 2, 0));
        sem_t untouched = semaphore;
        cancel_while_blocked(waits[n / 2], &semaphore);
        CHECK(acts_on_pending_request(waits[n / 2], &semaphore));
        /* No waiter is still counted. */
        CHECK_OK(memcmp(&semaphore, &untouched, sizeof semaphore));

        OK(sem_post(&semaphore));
        CHECK(acts_on_pending_request(waits[n / 2], &semaphore));
        GETS(1, sem_getvalue, &semaphore);
        OK(sem_destroy(&semaphore));
    }
    return 0;
}
