/* The limit: what is left of a preloaded lock without all that could be avoided. It clears new
 * objects, and makes one atomic update to lock and one to unlock; like glibc, none for a mutex in a
 * lone thread. It cannot wait, so it serves only workloads that have no contention. */
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/single_threaded.h>

#define LIKELY(condition) __builtin_expect(!!(condition), 1)

enum { FREE = 0, HELD = 1, WRITTEN = -1 };

static inline void enter(int *word, int held, bool is_alone)
{
    int expected = FREE;
    if (!LIKELY(!is_alone)) {
        *word = held;
    } else if (!__atomic_compare_exchange_n(word, &expected, held, false, __ATOMIC_ACQUIRE,
                                            __ATOMIC_RELAXED)) {
        abort();
    }
}

/* Only an atomic update can tell that nobody has to be woken. */
static inline void leave(int *word, bool is_alone)
{
    if (!LIKELY(!is_alone)) {
        *word = FREE;
    } else if (__atomic_exchange_n(word, FREE, __ATOMIC_RELEASE) == FREE) {
        abort();
    }
}

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    memset(mutex, 0, sizeof *mutex);
    return attributes == NULL ? 0 : pthread_mutexattr_gettype(attributes, &mutex->__data.__kind);
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    /* With one thread, a recursive mutex that is held is the caller's. */
    if (LIKELY(mutex->__data.__kind != PTHREAD_MUTEX_RECURSIVE) || mutex->__data.__count++ == 0) {
        enter(&mutex->__data.__lock, HELD, __libc_single_threaded);
    }
    return 0;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    if (LIKELY(mutex->__data.__kind != PTHREAD_MUTEX_RECURSIVE) || --mutex->__data.__count == 0) {
        leave(&mutex->__data.__lock, __libc_single_threaded);
    }
    return 0;
}

int pthread_rwlock_init(pthread_rwlock_t *lock, const pthread_rwlockattr_t *attributes)
{
    memset(lock, 0, sizeof *lock);
    return attributes != NULL;
}

int pthread_rwlock_rdlock(pthread_rwlock_t *lock)
{
    enter(&lock->__data.__cur_writer, HELD, false);
    return 0;
}

int pthread_rwlock_wrlock(pthread_rwlock_t *lock)
{
    enter(&lock->__data.__cur_writer, WRITTEN, false);
    return 0;
}

int pthread_rwlock_unlock(pthread_rwlock_t *lock)
{
    leave(&lock->__data.__cur_writer, false);
    return 0;
}

int pthread_cond_init(pthread_cond_t *condition, const pthread_condattr_t *attributes)
{
    memset(condition, 0, sizeof *condition);
    return attributes != NULL;
}

#define DOES_NOTHING(function, type) \
    int function(type *object) \
    { \
        (void)object; \
        return 0; \
    }

DOES_NOTHING(pthread_cond_broadcast, pthread_cond_t)
DOES_NOTHING(pthread_cond_destroy, pthread_cond_t)
DOES_NOTHING(pthread_mutex_destroy, pthread_mutex_t)
DOES_NOTHING(pthread_rwlock_destroy, pthread_rwlock_t)
