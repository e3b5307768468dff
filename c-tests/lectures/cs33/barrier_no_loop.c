/*
 * Flawed: a barrier whose waiters wait once, without a loop.
 *
 * With nothing to test on waking, resetting the count does no harm, and the barrier ordinarily
 * works. But pthread_cond_wait may return although nobody signalled, and a thread then leaves
 * early. A stray signal stands in for that spurious wake-up: the waiter cannot tell them apart.
 */
#include "../lecture.h"

enum { ROUNDS = 5 };

static const int number = 3;
static int count;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_here = PTHREAD_COND_INITIALIZER;

static atomic_int arrivals;

static void barrier(void)
{
    pthread_mutex_lock(&mutex);
    arrivals++;
    if (++count == number) {
        pthread_cond_broadcast(&all_here);
        count = 0;
    } else {
        pthread_cond_wait(&all_here, &mutex); /* no loop */
    }
    pthread_mutex_unlock(&mutex);
}

static void ordinary_rounds(int index)
{
    for (int round = 1; round <= ROUNDS; round++) {
        barrier();
        if (arrivals < round * number)
            FAIL("thread %d left round %d early", index, round);
    }
}

static void arrive_alone(int index)
{
    (void)index;
    barrier();
    flaw_bites("a wake-up let a thread out before the others had arrived");
}

int main(void)
{
    start_workers(ordinary_rounds, number);
    join_workers();
    printf("%d ordinary rounds passed\n", ROUNDS);

    if (forcing()) {
        start_worker(arrive_alone, 0);
        AWAIT(arrivals > ROUNDS * number);
        pthread_mutex_lock(&mutex);
        pthread_cond_signal(&all_here);
        pthread_mutex_unlock(&mutex);
        join_workers();
    }
    return flaw_missed();
}
