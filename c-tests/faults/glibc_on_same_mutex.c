/*
 * Some code reaches glibc's mutex functions although heddle is loaded. The two libraries exclude
 * and wake each other on one mutex, either unlocks what the other locked, and no trace is left.
 *
 * Only preloaded, because a plug-in that is linked to heddle finds heddle by every route.
 */
// test-mode: preloaded
// test-plugin: mutex_calls.part.c
// test-variant: deepbind ROUTE=deepbind
// test-variant: dlmopen ROUTE=dlmopen
// test-variant: handle ROUTE=handle
// test-unrecorded: the recorder leaves its mark in a mutex
#include "locks.h"
#include "mutex_calls.h"
#include "tasks.h"

#include <dlfcn.h>

enum { HEDDLE, GLIBC, LIBRARIES };
enum { THREADS = 6, ROUNDS = 6000, ROUNDS_PER_NAP = 200, NAP_US = 200, TIMEOUT_US = 100 };

static const pthread_mutex_t initialisers[] = {
    [DEFAULT_MUTEX] = PTHREAD_MUTEX_INITIALIZER,
    [ADAPTIVE_MUTEX] = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
    [RECURSIVE_MUTEX] = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
    [CHECKED_MUTEX] = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP,
};

static struct mutex_calls libraries[LIBRARIES] = {[HEDDLE] = BOUND_MUTEX_CALLS};
static enum lock_kind kind;
static pthread_mutex_t mutex;
static bool swaps_library;
static pthread_barrier_t start;
static volatile long entries;

static void *opened(void *handle)
{
    if (handle == NULL)
        FAIL("%s", dlerror());
    return handle;
}

static struct mutex_calls find_glibc(const char *route)
{
    if (strcmp(route, "handle") == 0) {
        void *libc = opened(dlopen("libc.so.6", RTLD_NOW));

        return (struct mutex_calls){
            opened(dlsym(libc, "pthread_mutex_lock")),
            opened(dlsym(libc, "pthread_mutex_trylock")),
            opened(dlsym(libc, "pthread_mutex_timedlock")),
            opened(dlsym(libc, "pthread_mutex_unlock")),
            opened(dlsym(libc, "pthread_mutex_destroy")),
        };
    }
    const char *path = getenv("TEST_PLUGIN");
    void *plugin = strcmp(route, "dlmopen") == 0 ? dlmopen(LM_ID_NEWLM, path, RTLD_NOW)
                                                 : dlopen(path, RTLD_NOW | RTLD_DEEPBIND);
    return *(struct mutex_calls *)opened(dlsym(opened(plugin), "plugin_calls"));
}

static bool is_glibcs(const struct mutex_calls *calls)
{
    Dl_info provider;

    CHECK(dladdr(calls->lock, &provider));
    return strstr(provider.dli_fname, "libc.so.6") != NULL;
}

/* Takes the mutex by each of the three calls in turn. */
static void acquire(const struct mutex_calls *calls, int round)
{
    int error = EBUSY;

    if (round % 3 == 1) {
        error = calls->trylock(&mutex);
        CHECK(error == 0 || error == EBUSY);
    } else if (round % 3 == 2) {
        struct timespec deadline = deadline_in_us(TIMEOUT_US);

        error = calls->timedlock(&mutex, &deadline);
        CHECK(error == 0 || error == ETIMEDOUT);
    }
    if (error != 0)
        CHECK_OK(calls->lock(&mutex));
}

static void *contend(void *number)
{
    const struct mutex_calls *mine = &libraries[(intptr_t)number % LIBRARIES];
    const struct mutex_calls *other = &libraries[((intptr_t)number + 1) % LIBRARIES];
    const struct mutex_calls *unlocker = swaps_library ? other : mine;
    pid_t me = gettid();

    barrier_wait(&start);
    for (int round = 0; round < ROUNDS; round++) {
        acquire(mine, round);
        long before = entries;
        if (kind == RECURSIVE_MUTEX) {
            CHECK_OK(other->lock(&mutex));
            CHECK_EQ(mutex.__data.__count, 2);
            CHECK_OK(mine->unlock(&mutex));
        } else if (kind == CHECKED_MUTEX) {
            CHECK_EQ(other->lock(&mutex), EDEADLK);
        }
        if (round % ROUNDS_PER_NAP == 0)
            sleep_us(NAP_US);
        CHECK(mutex.__data.__lock > 0);
        CHECK_EQ(mutex.__data.__owner, me);
        entries = before + 1;
        CHECK_OK(unlocker->unlock(&mutex));
    }
    return NULL;
}

static void *pass(void *library)
{
    const struct mutex_calls *calls = library;

    CHECK_OK(calls->lock(&mutex));
    CHECK_OK(calls->unlock(&mutex));
    return NULL;
}

static void check_like_new(bool glibc_unlocked_for_heddle)
{
    pthread_mutex_t expected = initialisers[kind];

    /* Only heddle's unlock clears the number that it keeps for a forked child, in an unused link. */
    if (glibc_unlocked_for_heddle && (kind == RECURSIVE_MUTEX || kind == CHECKED_MUTEX))
        expected.__data.__list.__prev = mutex.__data.__list.__prev;
    /* glibc keeps its estimate of how long to spin. */
    if (kind == ADAPTIVE_MUTEX)
        expected.__data.__spins = mutex.__data.__spins;
    for (size_t i = 0; i < sizeof mutex; i++)
        if (mutex.__size[i] != expected.__size[i])
            FAIL("byte %zu of the idle mutex is %#hhx", i, mutex.__size[i]);
}

static void check_destroy(void)
{
    pthread_mutex_t idle = mutex;

    for (int library = 0; library < LIBRARIES; library++) {
        mutex = idle;
        CHECK_OK(libraries[library].destroy(&mutex));
    }
}

static void wake_across(int holder, int waiter)
{
    struct task task;

    CASE("%s: library %d wakes library %d", kind_name(kind), holder, waiter);
    mutex = initialisers[kind];
    CHECK_OK(libraries[holder].lock(&mutex));
    start_blocked(&task, pass, &libraries[waiter]);
    let_starve(&task);
    CHECK_OK(libraries[holder].unlock(&mutex));
    finish_task(&task);
    check_like_new(false);
    pass(&libraries[GLIBC]);
    check_destroy();
}

static void contend_together(bool swapping)
{
    pthread_t threads[THREADS];

    CASE("%s: under load, unlocked by %s library", kind_name(kind), swapping ? "the other" : "one");
    mutex = initialisers[kind];
    swaps_library = swapping;
    entries = 0;
    for (intptr_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(contend, (void *)i);
    for (int i = 0; i < THREADS; i++)
        join_thread(threads[i]);
    CHECK_EQ(entries, THREADS * ROUNDS);
    check_like_new(swapping);
    check_destroy();
}

static void unlock_across(int locker, int unlocker)
{
    CASE("%s: library %d locks, library %d unlocks", kind_name(kind), locker, unlocker);
    mutex = initialisers[kind];
    CHECK_OK(libraries[locker].lock(&mutex));
    CHECK_OK(libraries[unlocker].unlock(&mutex));
    check_like_new(locker == HEDDLE);
    check_destroy();
}

int main(void)
{
    libraries[GLIBC] = find_glibc(getenv("ROUTE"));
    CHECK(is_glibcs(&libraries[GLIBC]));
    CHECK(!is_glibcs(&libraries[HEDDLE]));
    barrier_init(&start, THREADS, PTHREAD_PROCESS_PRIVATE);

    for (kind = DEFAULT_MUTEX; kind <= CHECKED_MUTEX; kind++) {
        wake_across(HEDDLE, HEDDLE);
        wake_across(HEDDLE, GLIBC);
        wake_across(GLIBC, HEDDLE);
        contend_together(false);
    }
    for (kind = DEFAULT_MUTEX; kind <= CHECKED_MUTEX; kind++) {
        unlock_across(GLIBC, HEDDLE);
        unlock_across(HEDDLE, GLIBC);
        contend_together(true);
    }
}
