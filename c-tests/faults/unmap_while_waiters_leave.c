/*
 * A condition variable may be destroyed and unmapped straight after a broadcast, and a barrier by
 * the first thread out of it, while the other waiters are still on their way, some by timing out.
 */
// test-variant: private -DSHARING=PTHREAD_PROCESS_PRIVATE
// test-variant: shared -DSHARING=PTHREAD_PROCESS_SHARED HEDDLE_PSHARED=native
#include "locks.h"
#include "tasks.h"

enum { WAITERS = 4, ROUNDS = 200, SHORT_WAIT_US = 50 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t *cond;
static pthread_barrier_t *barrier;
static atomic_int waiting;
static atomic_int out_of_barrier;

static void *waiter(void *impatient)
{
    CHECK_OK(pthread_mutex_lock(&mutex));
    waiting++;
    while (cond != NULL) {
        struct timespec soon = deadline_in_us(SHORT_WAIT_US);
        int error = impatient ? pthread_cond_timedwait(cond, &mutex, &soon)
                              : pthread_cond_wait(cond, &mutex);
        CHECK(error == 0 || error == ETIMEDOUT);
    }
    CHECK_OK(pthread_mutex_unlock(&mutex));

    barrier_wait(barrier);
    if (out_of_barrier++ == 0) {
        CHECK_OK(pthread_barrier_destroy(barrier));
        CHECK_OK(mprotect(barrier, sizeof *barrier, PROT_NONE));
    }
    return NULL;
}

int main(void)
{
    for (int round = 0; round < ROUNDS; round++) {
        pthread_t threads[WAITERS];

        cond = map_shared(sizeof *cond);
        barrier = map_shared(sizeof *barrier);
        cond_init(cond, SHARING);
        barrier_init(barrier, WAITERS, SHARING);
        waiting = out_of_barrier = 0;
        for (intptr_t i = 0; i < WAITERS; i++)
            threads[i] = start_thread(waiter, (void *)(i % 2));
        AWAIT(waiting == WAITERS);

        CHECK_OK(pthread_mutex_lock(&mutex));
        CHECK_OK(pthread_cond_broadcast(cond));
        CHECK_OK(pthread_cond_destroy(cond));
        CHECK_OK(mprotect(cond, sizeof *cond, PROT_NONE));
        cond = NULL;
        CHECK_OK(pthread_mutex_unlock(&mutex));
        for (int i = 0; i < WAITERS; i++)
            join_thread(threads[i]);
    }
}
