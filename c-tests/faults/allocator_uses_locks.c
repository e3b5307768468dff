/*
 * A program's own malloc uses once, a mutex and a rwlock: before any constructor, on a thread's
 * first call, under contention, and while threads and the process exit. No lock call, on a private
 * or a shared object, may call that malloc in turn.
 */
#include "tasks.h"
#include "workload.h"

#include <malloc.h>

enum { ARENA_SIZE = 64 << 20, MIN_ALIGNMENT = 16, THREADS = 16, ALLOCATIONS = 300 };

/* glibc allocates the slots of keys beyond this many. */
enum { KEYS_IN_THREAD = 32 };

static _Alignas(4096) char arena[ARENA_SIZE];
static size_t used;
static int setups;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_mutex_t heap_lock;
static pthread_rwlock_t settings_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t early_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_key_t key;
static _Thread_local volatile bool in_lock_call;

static void set_up(void)
{
    mutex_init(&heap_lock, ADAPTIVE_MUTEX, PTHREAD_PROCESS_PRIVATE);
    setups++;
}

/* A bump allocator, with each block's size just before the block. */
void *memalign(size_t alignment, size_t size)
{
    static unsigned calls;

    CHECK(!in_lock_call);
    in_lock_call = true;
    CHECK_OK(pthread_once(&once, set_up));
    CHECK_OK(pthread_rwlock_rdlock(&settings_lock));
    CHECK_OK(pthread_mutex_lock(&heap_lock));
    if (++calls % ALLOCATIONS == 0)
        sleep_us(HOLD_US);
    if (alignment < MIN_ALIGNMENT)
        alignment = MIN_ALIGNMENT;
    size_t start = (used + sizeof size + alignment - 1) & -alignment;
    CHECK(start + size <= ARENA_SIZE);
    memcpy(arena + start - sizeof size, &size, sizeof size);
    used = start + size;
    CHECK_OK(pthread_mutex_unlock(&heap_lock));
    CHECK_OK(pthread_rwlock_unlock(&settings_lock));
    in_lock_call = false;
    return arena + start;
}

void *malloc(size_t size)
{
    return memalign(MIN_ALIGNMENT, size);
}

void *calloc(size_t count, size_t size)
{
    return memalign(MIN_ALIGNMENT, count * size);
}

void *realloc(void *old, size_t size)
{
    void *new = malloc(size);

    if (old != NULL) {
        size_t old_size = ((size_t *)old)[-1];
        memcpy(new, old, old_size < size ? old_size : size);
    }
    return new;
}

void free(void *block)
{
    (void)block;
    CHECK(!in_lock_call);
}

static void use_everything(void)
{
    static const int sharings[] = {PTHREAD_PROCESS_PRIVATE, PTHREAD_PROCESS_SHARED};
    struct workload work;

    memalign(MIN_ALIGNMENT, 1);
    in_lock_call = true;
    for (size_t i = 0; i < sizeof sharings / sizeof *sharings; i++) {
        workload_init(&work, 1, sharings[i]);
        workload_tour(&work);
        workload_destroy(&work);
    }
    in_lock_call = false;
}

static void before_constructors(void)
{
    for (int i = 0; i < KEYS_IN_THREAD; i++)
        CHECK_OK(pthread_key_create(&key, NULL));
    use_everything();
    CHECK_OK(pthread_mutex_lock(&early_lock));
}

RUN_BEFORE_CONSTRUCTORS(before_constructors);

/* glibc flushes streams after the destructors of every library have run. */
static ssize_t after_destructors(void *cookie, const char *bytes, size_t size)
{
    (void)cookie;
    (void)bytes;
    (void)size;
    use_everything();
    _exit(EXIT_SUCCESS);
}

/* Sets the key again, so as to run in the last round of destructors too. */
static void at_thread_exit(void *value)
{
    use_everything();
    CHECK_OK(pthread_setspecific(key, value));
}

static void *allocate(void *unused)
{
    for (int i = 0; i < ALLOCATIONS; i++)
        memalign(MIN_ALIGNMENT, 1);
    CHECK_OK(pthread_setspecific(key, &key));
    CHECK_EQ(pthread_mutex_trylock(&early_lock), EBUSY);
    return unused;
}

static void *contend(void *work)
{
    in_lock_call = true;
    workload_worker(work);
    in_lock_call = false;
    return NULL;
}

int main(void)
{
    pthread_t threads[THREADS];
    struct workload work;

    CHECK_OK(pthread_key_create(&key, at_thread_exit));
    for (int i = 0; i < THREADS; i++)
        threads[i] = start_thread(allocate, NULL);
    for (int i = 0; i < THREADS; i++)
        join_thread(threads[i]);
    CHECK_OK(pthread_mutex_unlock(&early_lock));
    CHECK_EQ(setups, 1);

    workload_init(&work, 5, PTHREAD_PROCESS_PRIVATE);
    run_workers(&work, WORKERS, contend);
    workload_check(&work);

    fputc('\n', fopencookie(NULL, "w", (cookie_io_functions_t){.write = after_destructors}));
    return EXIT_FAILURE; /* Unless after_destructors has the last word. */
}
