/* The usual use of a condition variable: threads wait until a flag is set. */
#ifndef GATE_H
#define GATE_H

#include "locks.h"

struct gate {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    bool open;
};

static inline void gate_init(struct gate *gate, int sharing)
{
    mutex_init(&gate->mutex, DEFAULT_MUTEX, sharing);
    cond_init(&gate->cond, sharing);
    gate->open = false;
}

static inline void *gate_wait(void *argument)
{
    struct gate *gate = argument;

    CHECK_OK(pthread_mutex_lock(&gate->mutex));
    while (!gate->open)
        CHECK_OK(pthread_cond_wait(&gate->cond, &gate->mutex));
    CHECK_OK(pthread_mutex_unlock(&gate->mutex));
    return NULL;
}

/* `wake` is pthread_cond_signal or pthread_cond_broadcast. */
static inline void gate_open(struct gate *gate, int (*wake)(pthread_cond_t *))
{
    CHECK_OK(pthread_mutex_lock(&gate->mutex));
    gate->open = true;
    CHECK_OK(wake(&gate->cond));
    CHECK_OK(pthread_mutex_unlock(&gate->mutex));
}

#endif
