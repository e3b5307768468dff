/* A spin lock excludes, and cannot be taken while it is held. */
#include "expect.h"

enum { INCREMENTS = 20000 };

static pthread_spinlock_t lock;
static volatile int counter;

static int increment(void *unused)
{
    (void)unused;
    for (int i = 0; i < INCREMENTS; i++) {
        OK(pthread_spin_lock(&lock));
        int seen = counter;
        if (i % 5000 == 0)
            sleep_us(MOMENT_US);
        counter = seen + 1;
        OK(pthread_spin_unlock(&lock));
    }
    return 0;
}

int main(void)
{
    struct actor other;
    actor_start(&other);
    for (int shared = 0; shared < 2; shared++) {
        OK(pthread_spin_init(&lock, shared));
        OK(pthread_spin_trylock(&lock));
        RETURNS(EBUSY, pthread_spin_trylock(&lock));
        CHECK_EQ(actor_call(&other, ACTION(pthread_spin_trylock), (void *)&lock), EBUSY);
        OK(pthread_spin_unlock(&lock));

        counter = 0;
        actor_begin(&other, increment, NULL);
        increment(NULL);
        actor_result(&other);
        CHECK_EQ(counter, 2 * INCREMENTS);
        OK(pthread_spin_destroy(&lock));
    }
    actor_stop(&other);
    return 0;
}
