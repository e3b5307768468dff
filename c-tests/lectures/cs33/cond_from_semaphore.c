/*
 * A semaphore is not quite a condition variable.
 *
 * Unlock, sem_wait, lock makes a wait that loses no signal, because the semaphore counts. For
 * the same reason it remembers a signal sent when nobody was waiting. pthread_cond_t does not.
 */
#include "../lecture.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void cond_wait(sem_t *cond, pthread_mutex_t *held)
{
    pthread_mutex_unlock(held);
    sem_wait(cond);
    pthread_mutex_lock(held);
}

static void cond_signal(sem_t *cond)
{
    sem_post(cond);
}

static sem_t imitation;

static void wait_once(int index)
{
    (void)index;
    pthread_mutex_lock(&mutex);
    cond_wait(&imitation, &mutex);
    pthread_mutex_unlock(&mutex);
}

static int signal_then_wait_on_pthread_cond(void)
{
    static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 10);

    pthread_mutex_lock(&mutex);
    pthread_cond_signal(&cond);
    int result = pthread_cond_timedwait(&cond, &mutex, &deadline);
    pthread_mutex_unlock(&mutex);
    return result;
}

int main(void)
{
    sem_init(&imitation, 0, 0);

    check_blocked(start_worker(wait_once, 0));
    cond_signal(&imitation);
    join_workers();
    puts("semaphore: a signal wakes a waiter");

    cond_signal(&imitation);
    wait_once(0);
    puts("semaphore: a signal with no waiter ends the next wait");

    /* A spurious wake-up may end some of these waits. A remembered signal would end them all. */
    AWAIT(signal_then_wait_on_pthread_cond() == ETIMEDOUT);
    puts("pthread_cond_t: a signal with no waiter is forgotten");
    return 0;
}
