/*
 * Under a storm of signals no wait but a semaphore's fails with EINTR, no wake-up is lost and errno
 * is left alone. The handler posts a semaphore, and every post is counted.
 */
// test-variant: private -DSHARING=PTHREAD_PROCESS_PRIVATE
// test-variant: shared -DSHARING=PTHREAD_PROCESS_SHARED
// test-variant: native -DSHARING=PTHREAD_PROCESS_SHARED HEDDLE_PSHARED=native
#include "tasks.h"
#include "workload.h"

enum { ROUNDS = 20, PAUSE_US = 10 };

static sem_t posted;
static atomic_int handled;

static void post(int number)
{
    (void)number;
    handled++;
    CHECK_OK(sem_post(&posted));
}

int main(void)
{
    struct workload work;
    struct task workers[WORKERS];
    int taken = 0;

    CHECK_OK(sem_init(&posted, 0, 0));
    handle_signal(SIGUSR1, post);
    workload_init(&work, ROUNDS, SHARING);
    for (int i = 0; i < WORKERS; i++)
        start_task(&workers[i], workload_worker, &work);

    while (!workers[0].done) {
        for (int i = 0; i < WORKERS; i++)
            CHECK_OK(pthread_kill(workers[i].thread, SIGUSR1));
        taken += sem_trywait(&posted) == 0;
        sleep_us(PAUSE_US);
    }
    for (int i = 0; i < WORKERS; i++)
        finish_task(&workers[i]);
    workload_check(&work);

    int left;
    CHECK_OK(sem_getvalue(&posted, &left));
    CHECK(handled > 0);
    CHECK_EQ(taken + left, handled);
}
