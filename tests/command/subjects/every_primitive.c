/*
 * Threads share counters under each kind of primitive. With the argument "race" or "overflow" the
 * program makes that mistake as well, and with a shell command it runs that at the end.
 */
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { THREADS = 3, ROUNDS = 20 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t turn_taken = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_spinlock_t spin;
static pthread_barrier_t barrier;
static sem_t semaphore;
static int under_mutex, under_rwlock, under_spin, under_semaphore, before_barrier[THREADS];
static volatile int unguarded;
static const char *mistake = "";

/* Helgrind and DRD do not take pthread_once for an ordering, so the routine locks as well. */
static void initialise(void)
{
    pthread_rwlock_wrlock(&rwlock);
    under_rwlock++;
    pthread_rwlock_unlock(&rwlock);
}

static void *work(void *number)
{
    long me = (long)number, seen = 0;
    if (strcmp(mistake, "race") == 0)
        unguarded++;
    pthread_once(&once, initialise);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&mutex);
        while (under_mutex % THREADS != me)
            pthread_cond_wait(&turn_taken, &mutex);
        under_mutex++;
        pthread_cond_broadcast(&turn_taken);
        pthread_mutex_unlock(&mutex);

        pthread_rwlock_wrlock(&rwlock);
        under_rwlock++;
        pthread_rwlock_unlock(&rwlock);
        pthread_rwlock_rdlock(&rwlock);
        seen += under_rwlock;
        pthread_rwlock_unlock(&rwlock);

        pthread_spin_lock(&spin);
        under_spin++;
        pthread_spin_unlock(&spin);

        sem_wait(&semaphore);
        under_semaphore++;
        sem_post(&semaphore);

        before_barrier[me]++;
        pthread_barrier_wait(&barrier);
        seen += before_barrier[(me + 1) % THREADS];
        pthread_barrier_wait(&barrier);
    }
    return (void *)seen;
}

static void *wait_for_cancellation(void *unused)
{
    for (;;)
        pthread_testcancel(), sched_yield();
    return unused;
}

int main(int count, char **arguments)
{
    pthread_t threads[THREADS], victim;
    if (count > 1)
        mistake = arguments[1];
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_barrier_init(&barrier, NULL, THREADS);
    sem_init(&semaphore, 0, 1);
    for (long i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    pthread_create(&victim, NULL, wait_for_cancellation, NULL);
    pthread_cancel(victim);
    pthread_join(victim, NULL);
    printf("%d %d %d %d\n", under_mutex, under_rwlock, under_spin, under_semaphore);
    fflush(stdout);

    if (strcmp(mistake, "overflow") == 0) {
        volatile char *bytes = malloc(count);
        return bytes[strlen(mistake)];
    }
    return count > 1 && strcmp(mistake, "race") != 0 ? system(mistake) != 0 : 0;
}
