/*
 * The plug-in of tests/faults_dlopen.rs, linked to heddle. glibc was loaded first, so without
 * RTLD_DEEPBIND only the cleanup stack is heddle's. It must work both ways.
 */
#include "gate.h"
#include "tasks.h"
#include "workload.h"

#include <dlfcn.h>

enum { ROUNDS = 3 };

static struct gate gate;
static bool cleaned_up;

static void clean_up(void *mutex)
{
    cleaned_up = true;
    CHECK_OK(pthread_mutex_unlock(mutex));
}

static void *wait_until_cancelled(void *unused)
{
    pthread_cleanup_push(clean_up, &gate.mutex);
    gate_wait(&gate);
    pthread_cleanup_pop(0);
    return unused;
}

/* glibc's oldest condition variables, which the loader may choose, have no clock attribute. */
static void use_monotonic_clock(void)
{
    pthread_condattr_t attributes;
    pthread_cond_t cond;

    CHECK_OK(pthread_condattr_init(&attributes));
    CHECK_OK(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    CHECK_OK(pthread_cond_init(&cond, &attributes));
    CHECK_OK(pthread_cond_destroy(&cond));
}

void run_plugin(bool on_heddle)
{
    struct workload work;
    struct task waiter;
    Dl_info provider;

    CHECK(dladdr(pthread_mutex_lock, &provider));
    CHECK_EQ(strstr(provider.dli_fname, "libheddle") != NULL, on_heddle);

    workload_init(&work, ROUNDS, PTHREAD_PROCESS_PRIVATE);
    workload_run(&work);
    workload_destroy(&work);

    start_blocked(&waiter, wait_until_cancelled, NULL);
    CHECK_OK(pthread_cancel(waiter.thread));
    CHECK_EQ(join_thread(waiter.thread), PTHREAD_CANCELED);
    CHECK(cleaned_up);
    use_monotonic_clock();
}
