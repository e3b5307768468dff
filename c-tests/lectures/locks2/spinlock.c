/*
 * A spin lock: first an exchange loop, then pthread_spinlock_t.
 *
 * The exchange writes "taken" and reads the old value in one step, so only one thread can see
 * "free". The others burn their time slices, above all when the holder is not running.
 */
#include "../lecture.h"

enum { THREADS = 3, INCREMENTS = 150 };

static void Lock(atomic_bool *taken)
{
    while (atomic_exchange_explicit(taken, true, memory_order_acquire))
        continue;
}

static void Unlock(atomic_bool *taken)
{
    atomic_store_explicit(taken, false, memory_order_release);
}

static atomic_bool exchange_lock;
static pthread_spinlock_t pthread_lock;
static long counter;

static void count_with_exchange(int index)
{
    (void)index;
    for (int i = 0; i < INCREMENTS; i++) {
        Lock(&exchange_lock);
        slow_increment(&counter);
        Unlock(&exchange_lock);
    }
}

static void count_with_pthread(int index)
{
    (void)index;
    for (int i = 0; i < INCREMENTS; i++) {
        pthread_spin_lock(&pthread_lock);
        slow_increment(&counter);
        pthread_spin_unlock(&pthread_lock);
    }
}

int main(void)
{
    start_workers(count_with_exchange, THREADS);
    join_workers();
    CHECK_EQ(counter, THREADS * INCREMENTS);
    printf("exchange loop: counted to %ld\n", counter);

    counter = 0;
    CHECK_OK(pthread_spin_init(&pthread_lock, PTHREAD_PROCESS_PRIVATE));
    pthread_spin_lock(&pthread_lock);
    start_workers(count_with_pthread, THREADS);
    sleep_us(1000);
    CHECK_EQ(counter, 0);
    pthread_spin_unlock(&pthread_lock);
    join_workers();
    CHECK_OK(pthread_spin_destroy(&pthread_lock));
    CHECK_EQ(counter, THREADS * INCREMENTS);
    printf("pthread_spinlock_t: counted to %ld\n", counter);
    return 0;
}
