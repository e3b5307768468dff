/*
 * A barrier holds threads until the last arrives, names one of them serial, and can be used again.
 */
#include "expect.h"

enum { THREADS = 4, ROUNDS = 200 };

static pthread_barrier_t barrier;
static struct actor others[THREADS - 1];
static atomic_int arrivals;

/* Returns how many times this thread was the serial one. */
static int go_round(void *unused)
{
    (void)unused;
    int serial = 0;
    for (int round = 1; round <= ROUNDS; round++) {
        arrivals++;
        errno = UNTOUCHED;
        int result = pthread_barrier_wait(&barrier);
        CHECK_EQ(errno, UNTOUCHED);
        CHECK(result == 0 || result == PTHREAD_BARRIER_SERIAL_THREAD);
        CHECK(arrivals >= round * THREADS);
        serial += result != 0;
    }
    return serial;
}

int main(void)
{
    CASE("never initialised");
    RETURNS(EINVAL, pthread_barrier_wait(&barrier));

    CASE("bad counts");
    RETURNS(EINVAL, pthread_barrier_init(&barrier, NULL, 0));
    RETURNS(EINVAL, pthread_barrier_init(&barrier, NULL, UINT_MAX));

    CASE("one thread");
    OK(pthread_barrier_init(&barrier, NULL, 1));
    RETURNS(PTHREAD_BARRIER_SERIAL_THREAD, pthread_barrier_wait(&barrier));
    RETURNS(PTHREAD_BARRIER_SERIAL_THREAD, pthread_barrier_wait(&barrier));
    OK(pthread_barrier_destroy(&barrier));

    CASE("destroyed");
    RETURNS(EINVAL, pthread_barrier_wait(&barrier));

    CASE("several threads");
    memset(&barrier, 0xa5, sizeof barrier);
    OK(pthread_barrier_init(&barrier, NULL, THREADS));
    for (size_t i = 0; i < LENGTH(others); i++) {
        actor_start(&others[i]);
        CHECK(actor_blocks(&others[i], go_round, NULL));
        RETURNS(EBUSY, pthread_barrier_destroy(&barrier));
    }
    int serial = go_round(NULL);
    OK(pthread_barrier_destroy(&barrier));
    for (size_t i = 0; i < LENGTH(others); i++) {
        serial += actor_result(&others[i]);
        actor_stop(&others[i]);
    }
    CHECK_EQ(serial, ROUNDS);
    return 0;
}
