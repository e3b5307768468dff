/* The mutex functions as one object's relocations have bound them. */
#ifndef MUTEX_CALLS_H
#define MUTEX_CALLS_H

#include <pthread.h>

struct mutex_calls {
    int (*lock)(pthread_mutex_t *);
    int (*trylock)(pthread_mutex_t *);
    int (*timedlock)(pthread_mutex_t *, const struct timespec *);
    int (*unlock)(pthread_mutex_t *);
    int (*destroy)(pthread_mutex_t *);
};

#define BOUND_MUTEX_CALLS                                                     \
    {                                                                         \
        pthread_mutex_lock, pthread_mutex_trylock, pthread_mutex_timedlock,   \
        pthread_mutex_unlock, pthread_mutex_destroy,                          \
    }

#endif
