/*
 * Waits whose cause is easy to mistake. The argument chooses one.
 * Except in the crowd, it is the main thread that waits.
 */
#include "check.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>

enum { RIVALS = 4, TURNS = 500, BYSTANDERS = 100, GIVE_UP_MS = 1 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static sem_t semaphore;
static atomic_bool holding, about_to_wait;
static atomic_int bystanders;

static void await_main_thread(void)
{
    AWAIT(about_to_wait && is_asleep(getpid()));
}

static void *rival(void *unused)
{
    for (int turn = 0; turn < TURNS; turn++) {
        CHECK_OK(pthread_mutex_lock(&mutex));
        sleep_us(1);
        CHECK_OK(pthread_mutex_unlock(&mutex));
        CHECK_OK(turn % 2 ? pthread_rwlock_rdlock(&rwlock) : pthread_rwlock_wrlock(&rwlock));
        sleep_us(1);
        CHECK_OK(pthread_rwlock_unlock(&rwlock));
    }
    return unused;
}

static void *first_rival(void *id)
{
    atomic_store((atomic_int *)id, gettid());
    return rival(NULL);
}

/* One wait is certain, and the rest are up to the scheduler. */
static void crowd(void)
{
    pthread_t rivals[RIVALS];
    atomic_int first = 0;

    CHECK_OK(pthread_mutex_lock(&mutex));
    rivals[0] = start_thread(first_rival, &first);
    AWAIT(is_asleep(first));
    CHECK_OK(pthread_mutex_unlock(&mutex));
    for (int i = 1; i < RIVALS; i++)
        rivals[i] = start_thread(rival, NULL);
    for (int i = 0; i < RIVALS; i++)
        join_thread(rivals[i]);
}

static void *reader(void *ends_process)
{
    CHECK_OK(pthread_rwlock_rdlock(&rwlock));
    holding = true;
    await_main_thread();
    if (ends_process)
        _exit(0);
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    return NULL;
}

/* Reads after the other reader has begun, and then waits to write. */
static void write_after_reading(bool ends_process)
{
    pthread_t other = start_thread(reader, (void *)ends_process);

    AWAIT(holding);
    CHECK_OK(pthread_rwlock_rdlock(&rwlock));
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    about_to_wait = true;
    CHECK_OK(pthread_rwlock_wrlock(&rwlock));
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    join_thread(other);
}

static void *bystander(void *unused)
{
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;

    CHECK_OK(pthread_mutex_lock(&own));
    bystanders++;
    pause();
    return unused;
}

/* Waits to write, among more threads than the library searches for a holder. */
static void throng(void)
{
    for (int i = 0; i < BYSTANDERS; i++)
        start_thread(bystander, NULL);
    AWAIT(bystanders == BYSTANDERS);
    pthread_t other = start_thread(reader, NULL);
    AWAIT(holding);
    about_to_wait = true;
    CHECK_OK(pthread_rwlock_wrlock(&rwlock));
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    join_thread(other);
}

static void post(int signal)
{
    (void)signal;
    sem_post(&semaphore);
}

static void *interrupter(void *waiter)
{
    await_main_thread();
    CHECK_OK(pthread_kill(*(pthread_t *)waiter, SIGUSR1));
    return NULL;
}

/* The post comes from a handler on the waiter's own thread. */
static void own_post(void)
{
    pthread_t self = pthread_self();

    CHECK_OK(sem_init(&semaphore, 0, 0));
    post(0);
    CHECK_OK(sem_wait(&semaphore));
    signal(SIGUSR1, post);
    pthread_t other = start_thread(interrupter, &self);
    about_to_wait = true;
    while (sem_wait(&semaphore) != 0)
        CHECK_EQ(errno, EINTR);
    join_thread(other);
}

/* The holder is in another process, so the waiter's record of the mutex is still its own. */
static void foreign_holder(void)
{
    struct {
        pthread_mutex_t mutex;
        atomic_bool holding, about_to_wait;
    } *shared;
    pthread_mutexattr_t attr;

    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(shared != MAP_FAILED);
    CHECK_OK(pthread_mutexattr_init(&attr));
    CHECK_OK(pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED));
    CHECK_OK(pthread_mutex_init(&shared->mutex, &attr));
    CHECK_OK(pthread_mutex_lock(&shared->mutex));
    CHECK_OK(pthread_mutex_unlock(&shared->mutex));
    if (fork() == 0) {
        CHECK_OK(pthread_mutex_lock(&shared->mutex));
        shared->holding = true;
        AWAIT(shared->about_to_wait && is_asleep(getppid()));
        _exit(pthread_mutex_unlock(&shared->mutex));
    }
    AWAIT(shared->holding);
    shared->about_to_wait = true;
    CHECK_OK(pthread_mutex_lock(&shared->mutex));
    CHECK_OK(pthread_mutex_unlock(&shared->mutex));
    CHECK(wait(NULL) > 0);
}

static void relock(void)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, GIVE_UP_MS);

    CHECK_OK(pthread_mutex_lock(&mutex));
    CHECK_EQ(pthread_mutex_timedlock(&mutex, &deadline), ETIMEDOUT);
    CHECK_OK(pthread_mutex_unlock(&mutex));
}

int main(int argc, char **argv)
{
    CHECK_EQ(argc, 2);
    if (strcmp(argv[1], "crowd") == 0)
        crowd();
    else if (strcmp(argv[1], "write") == 0)
        write_after_reading(false);
    else if (strcmp(argv[1], "unfinished") == 0)
        write_after_reading(true);
    else if (strcmp(argv[1], "throng") == 0)
        throng();
    else if (strcmp(argv[1], "post") == 0)
        own_post();
    else if (strcmp(argv[1], "foreign") == 0)
        foreign_holder();
    else if (strcmp(argv[1], "relock") == 0)
        relock();
    else
        FAIL("no such case: %s", argv[1]);
    return 0;
}
