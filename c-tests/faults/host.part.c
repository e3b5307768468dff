/* The program of tests/faults_dlopen.rs, which is built without heddle. */
#include "tasks.h"

#include <dlfcn.h>

enum { THREADS = 4, INCREMENTS = 20000 };

#define LOOK_UP(handle, name) ((__typeof__(name) *)dlsym(handle, #name))

static void *library;
static pthread_barrier_t loaded;
static pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static long count;

void run_plugin(bool on_heddle);

static void *load(const char *variable, int flags)
{
    void *handle = dlopen(getenv(variable), RTLD_NOW | flags);

    if (handle == NULL)
        FAIL("%s", dlerror());
    return handle;
}

static void *count_on_heddle(void *unused)
{
    pthread_barrier_wait(&loaded);
    __auto_type lock = LOOK_UP(library, pthread_mutex_lock);
    __auto_type unlock = LOOK_UP(library, pthread_mutex_unlock);
    CHECK(lock != pthread_mutex_lock);
    for (int i = 0; i < INCREMENTS; i++) {
        CHECK_OK(lock(&mutex));
        count++;
        CHECK_OK(unlock(&mutex));
    }
    return unused;
}

static void *sleep_in(void *function)
{
    for (;;)
        ((int (*)(void))function)();
    return NULL;
}

static void cancel_sleeper(int (*cancel)(pthread_t), int (*sleep)(void))
{
    struct task sleeper;

    start_blocked(&sleeper, sleep_in, sleep);
    CHECK_OK(cancel(sleeper.thread));
    CHECK_EQ(join_thread(sleeper.thread), PTHREAD_CANCELED);
}

static void use_library(void)
{
    pthread_t threads[THREADS];

    CHECK_OK(pthread_barrier_init(&loaded, NULL, THREADS + 1));
    for (int i = 0; i < THREADS; i++)
        threads[i] = start_thread(count_on_heddle, NULL);
    library = load("TEST_LIBRARY", RTLD_LOCAL);
    pthread_barrier_wait(&loaded);
    for (int i = 0; i < THREADS; i++)
        join_thread(threads[i]);
    CHECK_EQ(count, THREADS * INCREMENTS);

    cancel_sleeper(LOOK_UP(library, pthread_cancel), LOOK_UP(library, pause));
    cancel_sleeper(LOOK_UP(library, pthread_cancel), pause);
}

static void use_plugin(bool deep)
{
    library = load("TEST_PLUGIN", deep ? RTLD_DEEPBIND : RTLD_LOCAL);
    LOOK_UP(library, run_plugin)(deep);
}

int main(int argc, char **argv)
{
    CHECK_EQ(argc, 2);
    if (strcmp(argv[1], "library") == 0)
        use_library();
    else
        use_plugin(strcmp(argv[1], "deep_plugin") == 0);

    /* The library has installed signal and fork handlers, which must survive this. */
    CHECK_OK(dlclose(library));
    cancel_sleeper(pthread_cancel, pause);
    pid_t child = fork_child();
    if (child != 0)
        expect_success(child);
}
