/* Setters with good and bad values, each followed by every getter of the same object. */
#include "sequence.h"

#define SET(function, object, ...)                                                \
    do {                                                                          \
        int value = ONE_OF(__VA_ARGS__);                                          \
        printf("main: %s(%d) = %d\n", #function, value, function(object, value)); \
    } while (0)

#define GET(function, object)                                           \
    do {                                                                \
        int value = INT_MIN;                                            \
        int result = function(object, &value);                          \
        printf("main: %s = %d, giving %d\n", #function, result, value); \
    } while (0)

#define SMALL_VALUES -1, 0, 0, 1, 1, 2, 3, 4, INT_MAX, INT_MIN

static void mutex_step(pthread_mutexattr_t *attr)
{
    pthread_mutex_t mutex;
    switch (below(6)) {
    case 0:
        SET(pthread_mutexattr_settype, attr, SMALL_VALUES);
        break;
    case 1:
        SET(pthread_mutexattr_setpshared, attr, SMALL_VALUES);
        break;
    case 2:
        SET(pthread_mutexattr_setrobust, attr, SMALL_VALUES);
        break;
    case 3:
        SET(pthread_mutexattr_setprotocol, attr, SMALL_VALUES);
        break;
    case 4:
        SET(pthread_mutexattr_setprioceiling, attr, -1, 0, 1, 50, 99, 100, 4096);
        break;
    default:
        if (SHOW(pthread_mutex_init(&mutex, attr)) == 0) {
            GET(pthread_mutex_getprioceiling, &mutex);
            SHOW(pthread_mutex_destroy(&mutex));
        }
    }
    GET(pthread_mutexattr_gettype, attr);
    GET(pthread_mutexattr_getpshared, attr);
    GET(pthread_mutexattr_getrobust, attr);
    GET(pthread_mutexattr_getprotocol, attr);
    GET(pthread_mutexattr_getprioceiling, attr);
}

static void cond_step(pthread_condattr_t *attr)
{
    if (below(2))
        SET(pthread_condattr_setclock, attr, SMALL_VALUES, CLOCK_BOOTTIME);
    else
        SET(pthread_condattr_setpshared, attr, SMALL_VALUES);
    GET(pthread_condattr_getclock, attr);
    GET(pthread_condattr_getpshared, attr);
}

static void rwlock_step(pthread_rwlockattr_t *attr)
{
    if (below(2))
        SET(pthread_rwlockattr_setkind_np, attr, SMALL_VALUES);
    else
        SET(pthread_rwlockattr_setpshared, attr, SMALL_VALUES);
    GET(pthread_rwlockattr_getkind_np, attr);
    GET(pthread_rwlockattr_getpshared, attr);
}

static void barrier_step(pthread_barrierattr_t *attr)
{
    SET(pthread_barrierattr_setpshared, attr, SMALL_VALUES);
    GET(pthread_barrierattr_getpshared, attr);
}

void attribute_sequence(void)
{
    pthread_mutexattr_t mutex;
    pthread_condattr_t cond;
    pthread_rwlockattr_t rwlock;
    pthread_barrierattr_t barrier;
    SHOW(pthread_mutexattr_init(&mutex));
    SHOW(pthread_condattr_init(&cond));
    SHOW(pthread_rwlockattr_init(&rwlock));
    SHOW(pthread_barrierattr_init(&barrier));
    for (int step = 0; step < STEPS / 2; step++) {
        mutex_step(&mutex);
        cond_step(&cond);
        rwlock_step(&rwlock);
        barrier_step(&barrier);
    }
    SHOW(pthread_mutexattr_destroy(&mutex));
    SHOW(pthread_condattr_destroy(&cond));
    SHOW(pthread_rwlockattr_destroy(&rwlock));
    SHOW(pthread_barrierattr_destroy(&barrier));
}
