/*
 * What binaries built long ago rely on: typed static initialisers, the oldest symbol versions and
 * the __pthread_* aliases. All must reach the same algorithm as today's names.
 */
// test-mode: preloaded
#include "gate.h"
#include "processor.h"
#include "tasks.h"

#define OLDEST(name, symbol) __asm__(".symver " #name "," #symbol "@" GLIBC_SINCE("2.2.5"))

int old_cond_init(pthread_cond_t *, const pthread_condattr_t *);
int old_cond_wait(pthread_cond_t *, pthread_mutex_t *);
int old_cond_signal(pthread_cond_t *);
int old_cond_destroy(pthread_cond_t *);
int old_mutex_lock(pthread_mutex_t *);
int old_mutex_trylock(pthread_mutex_t *);
int old_mutex_unlock(pthread_mutex_t *);
OLDEST(old_cond_init, pthread_cond_init);
OLDEST(old_cond_wait, pthread_cond_wait);
OLDEST(old_cond_signal, pthread_cond_signal);
OLDEST(old_cond_destroy, pthread_cond_destroy);
OLDEST(old_mutex_lock, __pthread_mutex_lock);
OLDEST(old_mutex_trylock, pthread_mutex_trylock);
OLDEST(old_mutex_unlock, __pthread_mutex_unlock);

static void typed_initialisers(void)
{
    pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_t adaptive = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;

    CHECK_OK(pthread_mutex_lock(&recursive));
    CHECK_OK(old_mutex_lock(&recursive));
    CHECK_OK(pthread_mutex_unlock(&recursive));
    CHECK_OK(old_mutex_unlock(&recursive));
    CHECK_EQ(pthread_mutex_unlock(&recursive), EPERM);

    CHECK_OK(pthread_mutex_lock(&checked));
    CHECK_EQ(old_mutex_lock(&checked), EDEADLK);
    CHECK_OK(pthread_mutex_unlock(&checked));

    CHECK_OK(pthread_mutex_lock(&adaptive));
    CHECK_EQ(old_mutex_trylock(&adaptive), EBUSY);
    CHECK_OK(pthread_mutex_unlock(&adaptive));
}

static void *wait_the_old_way(void *argument)
{
    struct gate *gate = argument;

    CHECK_OK(old_mutex_lock(&gate->mutex));
    while (!gate->open)
        CHECK_OK(old_cond_wait(&gate->cond, &gate->mutex));
    CHECK_OK(old_mutex_unlock(&gate->mutex));
    return NULL;
}

static void wake(void *(*wait)(void *), int (*signal)(pthread_cond_t *))
{
    struct gate gate = {.mutex = PTHREAD_MUTEX_INITIALIZER};
    struct task waiter;

    CHECK_OK(old_cond_init(&gate.cond, NULL));
    start_blocked(&waiter, wait, &gate);
    gate_open(&gate, signal);
    finish_task(&waiter);
    CHECK_OK(old_cond_destroy(&gate.cond));
}

static void *post(void *semaphore)
{
    AWAIT(is_asleep(getpid()));
    CHECK_OK(sem_post(semaphore));
    return NULL;
}

/* glibc lays a named semaphore out, and heddle then works on it. */
static void named_semaphore(void)
{
    char name[32];
    int value;

    snprintf(name, sizeof name, "/heddle-test.%d", getpid());
    sem_t *semaphore = sem_open(name, O_CREAT | O_EXCL, 0600, 2);
    CHECK(semaphore != SEM_FAILED);
    CHECK_OK(sem_unlink(name));
    CHECK_OK(sem_getvalue(semaphore, &value));
    CHECK_EQ(value, 2);
    CHECK_OK(sem_wait(semaphore));
    CHECK_OK(sem_trywait(semaphore));
    CHECK_ERRNO(sem_trywait(semaphore), EAGAIN);

    pthread_t poster = start_thread(post, semaphore);
    CHECK_OK(sem_wait(semaphore));
    join_thread(poster);
    CHECK_OK(sem_close(semaphore));
}

int main(void)
{
    typed_initialisers();
    wake(wait_the_old_way, old_cond_signal);
    wake(wait_the_old_way, pthread_cond_signal);
    wake(gate_wait, old_cond_signal);
    named_semaphore();
}
