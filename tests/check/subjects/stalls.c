/* Programs in which every thread waits: some for good, and some only until they are woken. */
#include "scenario.h"

#include <setjmp.h>
#include <sys/time.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t work = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t gate;
static sem_t tokens;
static bool done;

static void *late_waiter(void *unused)
{
    pthread_mutex_lock(&mutex);
    pthread_cond_wait(&work, &mutex); /* @lost_signal */
    return unused;
}

SCENARIO(lost_signal)
{
    pthread_t thread;

    pthread_cond_signal(&work); /* @lost_signal */
    pthread_create(&thread, NULL, late_waiter, NULL);
    pthread_join(thread, NULL); /* @lost_signal */
}

static void *arrive(void *unused)
{
    pthread_barrier_wait(&gate); /* @short_of_a_thread */
    return unused;
}

SCENARIO(short_of_a_thread)
{
    pthread_barrier_init(&gate, NULL, 4);
    for (int i = 0; i < 3; i++)
        start_thread(arrive, NULL);
    pthread_exit(NULL);
}

/* Nobody else can reach a semaphore in private memory, whatever sem_init was told. */
SCENARIO(one_token_short)
{
    sem_init(&tokens, 1, 0);
    sem_post(&tokens); /* @one_token_short */
    sem_wait(&tokens);
    sem_wait(&tokens); /* @one_token_short */
}

static void *hold_mutex(void *unused)
{
    pthread_mutex_lock(&mutex);
    meet(2);
    pause();
    return unused;
}

SCENARIO(locked_at_fork)
{
    start_thread(hold_mutex, NULL);
    meet(2);
    pid_t child = fork();
    if (child == 0)
        pthread_mutex_lock(&mutex); /* @locked_at_fork */
    await_child(child);
}

static void *vanish(void *unused)
{
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    syscall(SYS_exit, 0);
    return unused;
}

SCENARIO(after_a_thread_vanishes)
{
    run_thread(vanish);
    sem_init(&tokens, 0, 0);
    sem_wait(&tokens); /* @after_a_thread_vanishes */
}

/* The rest must raise no alarm. */

static void *pool_worker(void *unused)
{
    pthread_mutex_lock(&mutex);
    while (!done)
        pthread_cond_wait(&work, &mutex);
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void finish(void)
{
    pthread_mutex_lock(&mutex);
    done = true;
    pthread_cond_broadcast(&work);
    pthread_mutex_unlock(&mutex);
}

static void beside_an_idle_pool(void (*pass_time)(void))
{
    pthread_t pool[4];

    for (int i = 0; i < 4; i++)
        pool[i] = start_thread(pool_worker, NULL);
    pass_time();
    finish();
    for (int i = 0; i < 4; i++)
        join_thread(pool[i]);
}

static void read_from_a_child(void)
{
    int ends[2];
    char byte;

    CHECK_OK(pipe(ends));
    pid_t child = fork();
    if (child == 0) {
        sleep_us(LONG_US);
        _exit(0);
    }
    close(ends[1]);
    CHECK_EQ(read(ends[0], &byte, 1), 0);
    await_child(child);
}

SCENARIO(idle_pool_and_read)
{
    beside_an_idle_pool(read_from_a_child);
}

static void wait_with_a_limit(void)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, LONG_US / 1000);

    sem_init(&tokens, 0, 0);
    CHECK_ERRNO(sem_timedwait(&tokens, &deadline), ETIMEDOUT);
}

SCENARIO(idle_pool_and_timeout)
{
    beside_an_idle_pool(wait_with_a_limit);
}

static void *finish_later(void *unused)
{
    sleep_us(LONG_US);
    finish();
    return unused;
}

SCENARIO(thread_never_seen)
{
    start_thread(finish_later, NULL);
    pool_worker(NULL);
}

static void alarm_later(void (*handler)(int))
{
    struct itimerval timer = {.it_value.tv_usec = LONG_US};

    signal(SIGALRM, handler);
    CHECK_OK(setitimer(ITIMER_REAL, &timer, NULL));
}

static void post(int signal)
{
    (void)signal;
    sem_post(&tokens);
}

SCENARIO(posted_by_a_handler)
{
    sem_init(&tokens, 0, 0);
    alarm_later(post);
    while (sem_wait(&tokens) != 0)
        continue;
}

/* The test ends this one, once it has been warned. */
SCENARIO(waiting_for_a_signal)
{
    sem_init(&tokens, 0, 0);
    signal(SIGTERM, post);
    while (sem_wait(&tokens) != 0)
        continue;
}

static sigjmp_buf escape;

static void leave(int signal)
{
    siglongjmp(escape, signal);
}

SCENARIO(wait_left_by_longjmp)
{
    sem_init(&tokens, 0, 0);
    if (sigsetjmp(escape, 1) == 0) {
        alarm_later(leave);
        sem_wait(&tokens);
    }
    signal(SIGALRM, SIG_DFL);
    sleep_us(LONG_US);
}

SCENARIO(posted_by_another_process)
{
    sem_t *shared = shared_memory(sizeof *shared);

    sem_init(shared, 1, 0);
    pid_t child = fork();
    if (child == 0) {
        sleep_us(LONG_US);
        _exit(sem_post(shared));
    }
    CHECK_OK(sem_wait(shared));
    await_child(child);
}

static void *hold_for_long(void *unused)
{
    pthread_mutex_lock(&mutex);
    meet(2);
    sleep_us(LONG_US);
    pthread_mutex_unlock(&mutex);
    return unused;
}

SCENARIO(slow_holder)
{
    pthread_t thread = start_thread(hold_for_long, NULL);

    meet(2);
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    join_thread(thread);
}

SCENARIO(relock_with_a_limit)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, LONG_US / 1000);

    pthread_mutex_lock(&mutex);
    CHECK_EQ(pthread_mutex_timedlock(&mutex, &deadline), ETIMEDOUT);
    pthread_mutex_unlock(&mutex);
}
