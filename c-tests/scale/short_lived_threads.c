/*
 * SIZE threads (100,000) come and go, a few at a time. Each uses every primitive that keeps
 * something for a thread, and some end by cancellation. Nothing runs out, and memory does not grow.
 */
// test-alone
// test-timeout: 180
#include "faults/locks.h"
#include "scale.h"

enum { BATCH = 10, BATCHES_PER_WRITE = 100 };

static pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_cond_t batch_complete = PTHREAD_COND_INITIALIZER;
static struct lock table = {.kind = RWLOCK};
static sem_t lives;
static long arrived;

static void post(void *semaphore)
{
    CHECK_OK(sem_post(semaphore));
}

static void *live_briefly(void *cancelled)
{
    read_once(&table.rwlock);
    CHECK_OK(pthread_mutex_lock(&mutex));
    if (++arrived % BATCH == 0)
        CHECK_OK(pthread_cond_broadcast(&batch_complete));
    while (arrived % BATCH != 0)
        CHECK_OK(pthread_cond_wait(&batch_complete, &mutex));
    CHECK_OK(pthread_mutex_unlock(&mutex));

    pthread_cleanup_push(post, &lives);
    if (cancelled)
        CHECK_OK(pthread_cancel(pthread_self()));
    pthread_testcancel();
    pthread_cleanup_pop(true);
    return NULL;
}

static void run_batch(void)
{
    pthread_t threads[BATCH];

    for (int i = 0; i < BATCH; i++)
        threads[i] = start_thread(live_briefly, (void *)(intptr_t)(i == 0));
    for (int i = 0; i < BATCH; i++) {
        CHECK_EQ(join_thread(threads[i]), i == 0 ? PTHREAD_CANCELED : NULL);
        CHECK_OK(sem_wait(&lives));
    }
}

int main(int argc, char **argv)
{
    long batches = (size_argument(argc, argv, 100000) + BATCH - 1) / BATCH;

    CHECK_OK(sem_init(&lives, 0, 0));
    run_batch();
    long before = memory_kib();
    for (long batch = 1; batch < batches; batch++) {
        if (batch % BATCHES_PER_WRITE == 1) {
            pass_through(&table);
            make_read_mostly(&table.rwlock);
        }
        run_batch();
    }
    CHECK_EQ(arrived, batches * BATCH);
    CHECK_ERRNO(sem_trywait(&lives), EAGAIN);
    check_no_growth(before);
}
