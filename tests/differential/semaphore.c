/* One semaphore that starts near either end of its range. Each call gives `errno`, or 0. */
#include "sequence.h"

#include <semaphore.h>

static sem_t semaphore;

static int error_of(int result)
{
    return result == -1 ? errno : -result;
}

static int post(void *object)
{
    return error_of(sem_post(object));
}

static int untimed_wait(void *object)
{
    return error_of(sem_wait(object));
}

static int trywait(void *object)
{
    return error_of(sem_trywait(object));
}

static int timedwait(void *object)
{
    return error_of(sem_timedwait(object, &deadline));
}

static int clockwait(void *object)
{
    return error_of(sem_clockwait(object, chosen_clock, &deadline));
}

static int value_of(void *object)
{
    int value;
    return sem_getvalue(object, &value) == 0 ? value : -errno;
}

void semaphore_sequence(void)
{
    unsigned initial;
    int shared = below(2);
    do {
        initial = ONE_OF(0, 0, 1, 3, SEM_VALUE_MAX - 1, SEM_VALUE_MAX, -1);
        printf("value %u, shared %d\n", initial, shared);
    } while (SHOW(error_of(sem_init(&semaphore, shared, initial))) != 0);

    int waiter = NOBODY;
    for (int i = 0; i < STEPS || waiter != NOBODY; i++) {
        int thread = any_idle_thread();
        switch (below(7)) {
        case 0:
            if (CALL(thread, value_of, &semaphore) > 0) {
                CALL(thread, untimed_wait, &semaphore);
            } else if (waiter == NOBODY) {
                waiter = thread;
                BLOCK(thread, untimed_wait, &semaphore);
            }
            break;
        case 1:
            CALL(thread, trywait, &semaphore);
            break;
        case 2:
            choose_deadline(true);
            CALL(thread, timedwait, &semaphore);
            break;
        case 3:
            choose_deadline(true);
            CALL(thread, clockwait, &semaphore);
            break;
        default:
            CALL(thread, post, &semaphore);
            if (waiter != NOBODY)
                collect(waiter);
            waiter = NOBODY;
        }
    }
    SHOW(value_of(&semaphore));
    SHOW(error_of(sem_destroy(&semaphore)));
}
