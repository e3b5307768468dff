/*
 * Every kind of mutex that needs no privilege: 4 types, each robust, inheriting and shared or not.
 */
#ifndef MUTEX_KINDS_H
#define MUTEX_KINDS_H

#include "expect.h"

struct kind {
    int type, protocol, robust, shared, ceiling;
};

enum { KINDS = 32 };

static inline struct kind nth_kind(int n)
{
    return (struct kind){
        .type = n % 4,
        .protocol = n & 4 ? PTHREAD_PRIO_INHERIT : PTHREAD_PRIO_NONE,
        .robust = n & 8 ? PTHREAD_MUTEX_ROBUST : PTHREAD_MUTEX_STALLED,
        .shared = n & 16 ? PTHREAD_PROCESS_SHARED : PTHREAD_PROCESS_PRIVATE,
    };
}

static inline void init_mutex(pthread_mutex_t *mutex, struct kind kind)
{
    CASE("type %d, protocol %d, robust %d, shared %d", kind.type, kind.protocol, kind.robust,
         kind.shared);
    pthread_mutexattr_t attr;
    OK(pthread_mutexattr_init(&attr));
    OK(pthread_mutexattr_settype(&attr, kind.type));
    OK(pthread_mutexattr_setprotocol(&attr, kind.protocol));
    OK(pthread_mutexattr_setrobust(&attr, kind.robust));
    OK(pthread_mutexattr_setpshared(&attr, kind.shared));
    if (kind.ceiling)
        OK(pthread_mutexattr_setprioceiling(&attr, kind.ceiling));
    memset(mutex, 0xa5, sizeof *mutex);
    OK(pthread_mutex_init(mutex, &attr));
    OK(pthread_mutexattr_destroy(&attr));
}

/* Whether the kernel hears of a robust mutex's owner. qemu-user does not tell it. */
static inline bool has_robust_lists(void)
{
    void *head;
    size_t size;
    return syscall(SYS_get_robust_list, 0, &head, &size) == 0 || errno != ENOSYS;
}

static inline void require_robust_lists(void)
{
    if (!has_robust_lists())
        SKIP("this kernel has no robust lists");
}

/* Whether an unlock by a thread that is not the owner gives EPERM. */
static inline bool checks_owner(struct kind kind)
{
    return kind.type == PTHREAD_MUTEX_RECURSIVE || kind.type == PTHREAD_MUTEX_ERRORCHECK
           || kind.robust || kind.protocol == PTHREAD_PRIO_INHERIT;
}

static inline int try_and_unlock(void *mutex)
{
    int error = pthread_mutex_trylock(mutex);
    return error ? error : pthread_mutex_unlock(mutex);
}

static inline int lock_and_unlock(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    return pthread_mutex_unlock(mutex);
}

static inline bool is_held(pthread_mutex_t *mutex)
{
    return in_other_thread(try_and_unlock, mutex) == EBUSY;
}

#endif
