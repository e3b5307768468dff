/*
 * Ways to make a mutex.
 *
 * The static initialiser and pthread_mutex_init with no attributes give the same default mutex.
 * Attributes can make one that reports misuse, or one that works between processes. The misuse
 * here is on purpose.
 */
#include "../lecture.h"

#include <sys/mman.h>
#include <sys/wait.h>

enum { INCREMENTS = 300 };

struct counter {
    pthread_mutex_t mutex;
    long value;
    atomic_bool parent_holds;
    atomic_bool child_arrives;
};

static struct counter *counter;

static void count(int index)
{
    (void)index;
    for (int i = 0; i < INCREMENTS; i++) {
        CHECK_OK(pthread_mutex_lock(&counter->mutex));
        slow_increment(&counter->value);
        CHECK_OK(pthread_mutex_unlock(&counter->mutex));
    }
}

static void count_in_two_threads(struct counter *target, const char *name)
{
    counter = target;
    start_workers(count, 2);
    join_workers();
    CHECK_EQ(counter->value, 2 * INCREMENTS);
    printf("%s: counted to %ld\n", name, counter->value);
}

static void default_mutexes(void)
{
    static struct counter fixed = {.mutex = PTHREAD_MUTEX_INITIALIZER};
    struct counter dynamic = {.value = 0};

    count_in_two_threads(&fixed, "static initialiser");

    CHECK_OK(pthread_mutex_init(&dynamic.mutex, NULL));
    count_in_two_threads(&dynamic, "pthread_mutex_init");
    CHECK_OK(pthread_mutex_destroy(&dynamic.mutex));
}

static void *unlock_as_stranger(void *mutex)
{
    CHECK_EQ(pthread_mutex_unlock(mutex), EPERM);
    return NULL;
}

static void error_checking_mutex(void)
{
    pthread_mutexattr_t attributes;
    pthread_mutex_t mutex;

    CHECK_OK(pthread_mutexattr_init(&attributes));
    CHECK_OK(pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK));
    CHECK_OK(pthread_mutex_init(&mutex, &attributes));
    CHECK_OK(pthread_mutexattr_destroy(&attributes));

    CHECK_EQ(pthread_mutex_unlock(&mutex), EPERM);
    CHECK_OK(pthread_mutex_lock(&mutex));
    CHECK_EQ(pthread_mutex_lock(&mutex), EDEADLK);
    join_thread(start_thread(unlock_as_stranger, &mutex));
    CHECK_OK(pthread_mutex_unlock(&mutex));
    CHECK_OK(pthread_mutex_destroy(&mutex));
    puts("error checking: EDEADLK for a relock, EPERM for an unlock by anyone but the holder");
}

static void process_shared_mutex(void)
{
    pthread_mutexattr_t attributes;
    int status;

    counter = mmap(NULL, sizeof *counter, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
    CHECK(counter != MAP_FAILED);
    CHECK_OK(pthread_mutexattr_init(&attributes));
    CHECK_OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    CHECK_OK(pthread_mutex_init(&counter->mutex, &attributes));

    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        AWAIT(counter->parent_holds);
        counter->child_arrives = true;
        count(0);
        _exit(0);
    }
    /* Hold it until the child sleeps, so that a wake-up has to cross between the processes. */
    CHECK_OK(pthread_mutex_lock(&counter->mutex));
    counter->parent_holds = true;
    AWAIT(counter->child_arrives && is_asleep(child));
    CHECK_OK(pthread_mutex_unlock(&counter->mutex));
    count(0);

    CHECK_EQ(waitpid(child, &status, 0), child);
    CHECK_EQ(status, 0);
    CHECK_EQ(counter->value, 2 * INCREMENTS);
    printf("two processes: counted to %ld\n", counter->value);
}

int main(void)
{
    default_mutexes();
    error_checking_mutex();
    process_shared_mutex();
    return 0;
}
