/* Process-shared robust mutexes. */
#ifndef ROBUST_H
#define ROBUST_H

#include "check.h"

static inline void robust_init(pthread_mutex_t *mutex, int protocol)
{
    pthread_mutexattr_t attributes;

    CHECK_OK(pthread_mutexattr_init(&attributes));
    CHECK_OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    CHECK_OK(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    CHECK_OK(pthread_mutexattr_setprotocol(&attributes, protocol));
    CHECK_OK(pthread_mutex_init(mutex, &attributes));
}

/* Takes the mutex, repairs it if need be, and returns 0 or EOWNERDEAD. */
static inline int lock_robust(pthread_mutex_t *mutex)
{
    int result = pthread_mutex_lock(mutex);

    CHECK_OK(result == EOWNERDEAD ? pthread_mutex_consistent(mutex) : result);
    return result;
}

#endif
