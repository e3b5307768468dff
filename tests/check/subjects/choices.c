/* Programs that notice what `heddle shake` does. */
#include "scenario.h"

enum { THREADS = 3, WAITS = 6, LIMIT_MS = 250 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static sem_t tokens;

/* Nobody signals, so a wait that succeeds was woken spuriously. */
static void *wait_alone(void *result)
{
    pthread_mutex_t own_mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t own_cond = PTHREAD_COND_INITIALIZER;
    struct timespec deadline = deadline_in(CLOCK_REALTIME, LIMIT_MS);

    pthread_mutex_lock(&own_mutex);
    *(char *)result = pthread_cond_timedwait(&own_cond, &own_mutex, &deadline) == 0 ? 's' : '-';
    pthread_mutex_unlock(&own_mutex);
    return NULL;
}

SCENARIO(print_choices)
{
    enum { COUNT = 24 };
    pthread_t threads[COUNT];
    char results[COUNT + 1] = "";

    for (int i = 0; i < COUNT; i++)
        threads[i] = start_thread(wait_alone, &results[i]);
    for (int i = 0; i < COUNT; i++)
        join_thread(threads[i]);
    puts(results);
}

static intptr_t first_served;

static void serve(void *number)
{
    intptr_t nobody = 0;

    __atomic_compare_exchange_n(&first_served, &nobody, (intptr_t)number, false, __ATOMIC_SEQ_CST,
                                __ATOMIC_SEQ_CST);
}

/* Queues threads one after another, lets one through, and fails unless it is the first. */
static void expect_first_come(void *(*queue)(void *), void (*admit_one)(void))
{
    enum { QUEUEING_US = 20000 };

    for (intptr_t number = 1; number <= THREADS; number++) {
        start_sleeper(queue, (void *)number);
        sleep_us(QUEUEING_US);
    }
    admit_one();
    AWAIT(__atomic_load_n(&first_served, __ATOMIC_SEQ_CST) != 0);
    CHECK_EQ(first_served, 1);
}

static void *queue_for_token(void *number)
{
    about_to_sleep();
    sem_wait(&tokens);
    serve(number);
    return NULL;
}

static void post(void)
{
    sem_post(&tokens);
}

SCENARIO(assume_fair_semaphore)
{
    sem_init(&tokens, 0, 0);
    expect_first_come(queue_for_token, post);
}

static bool is_open;

static void *queue_for_signal(void *number)
{
    pthread_mutex_lock(&mutex);
    about_to_sleep();
    while (!is_open)
        pthread_cond_wait(&cond, &mutex);
    serve(number);
    pthread_mutex_unlock(&mutex);
    return NULL;
}

static void open_and_signal(void)
{
    pthread_mutex_lock(&mutex);
    is_open = true;
    pthread_cond_signal(&cond);
    pthread_mutex_unlock(&mutex);
}

SCENARIO(assume_fair_condition)
{
    expect_first_come(queue_for_signal, open_and_signal);
}

SCENARIO(bad_deadline_is_still_refused)
{
    struct timespec bad = {.tv_sec = INT32_MAX, .tv_nsec = -1};
    struct timespec past = {0};

    pthread_mutex_lock(&mutex);
    for (int i = 0; i < WAITS; i++) {
        CHECK_EQ(pthread_cond_timedwait(&cond, &mutex, &bad), EINVAL);
        CHECK_EQ(pthread_cond_timedwait(&cond, &mutex, &past), ETIMEDOUT);
    }
    pthread_mutex_unlock(&mutex);
}
