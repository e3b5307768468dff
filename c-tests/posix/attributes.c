/* Each attribute has POSIX's default, keeps every valid value, and refuses others unchanged. */
#include "expect.h"

/* `values` lists the valid values, the default first. The setting ends as the last of them. */
#define CHECK_ATTRIBUTE(attr, set, get, values, ...)               \
    do {                                                           \
        CASE(#set);                                                \
        const int invalid[] = {-1, INT_MIN, INT_MAX, __VA_ARGS__}; \
        GETS(values[0], get, attr);                                \
        for (size_t i = 0; i < LENGTH(values); i++) {              \
            OK(set(attr, values[i]));                              \
            for (size_t j = 0; j < LENGTH(invalid); j++)           \
                RETURNS(EINVAL, set(attr, invalid[j]));            \
            GETS(values[i], get, attr);                            \
        }                                                          \
    } while (0)

static const int sharing[] = {PTHREAD_PROCESS_PRIVATE, PTHREAD_PROCESS_SHARED};

static void mutex_attributes(void)
{
    const int types[] = {PTHREAD_MUTEX_DEFAULT, PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE,
                         PTHREAD_MUTEX_ADAPTIVE_NP, PTHREAD_MUTEX_ERRORCHECK};
    const int robustness[] = {PTHREAD_MUTEX_STALLED, PTHREAD_MUTEX_ROBUST};
    const int protocols[] = {PTHREAD_PRIO_NONE, PTHREAD_PRIO_INHERIT, PTHREAD_PRIO_PROTECT};
    const int ceilings[] = {1, 50, 99};
    pthread_mutexattr_t a;
    memset(&a, 0xff, sizeof a);
    OK(pthread_mutexattr_init(&a));
    CHECK_ATTRIBUTE(&a, pthread_mutexattr_settype, pthread_mutexattr_gettype, types, 4);
    CHECK_ATTRIBUTE(&a, pthread_mutexattr_setpshared, pthread_mutexattr_getpshared, sharing, 2);
    CHECK_ATTRIBUTE(&a, pthread_mutexattr_setrobust, pthread_mutexattr_getrobust, robustness, 2);
    CHECK_ATTRIBUTE(&a, pthread_mutexattr_setprotocol, pthread_mutexattr_getprotocol, protocols, 3);
    CHECK_ATTRIBUTE(&a, pthread_mutexattr_setprioceiling, pthread_mutexattr_getprioceiling,
                    ceilings, 0, 100);

    CASE("no setter disturbs another attribute");
    GETS(PTHREAD_MUTEX_ERRORCHECK, pthread_mutexattr_gettype, &a);
    GETS(PTHREAD_PROCESS_SHARED, pthread_mutexattr_getpshared, &a);
    GETS(PTHREAD_MUTEX_ROBUST, pthread_mutexattr_getrobust, &a);
    GETS(PTHREAD_PRIO_PROTECT, pthread_mutexattr_getprotocol, &a);

    CASE("a robust mutex cannot have a ceiling");
    pthread_mutex_t mutex;
    RETURNS(ENOTSUP, pthread_mutex_init(&mutex, &a));

    CASE("a mutex does not follow later changes to its attributes");
    OK(pthread_mutexattr_setprotocol(&a, PTHREAD_PRIO_NONE));
    OK(pthread_mutex_init(&mutex, &a));
    OK(pthread_mutexattr_settype(&a, PTHREAD_MUTEX_RECURSIVE));
    OK(pthread_mutexattr_destroy(&a));
    OK(pthread_mutex_lock(&mutex));
    RETURNS(EDEADLK, pthread_mutex_lock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
}

static void cond_attributes(void)
{
    const int clocks[] = {CLOCK_REALTIME, CLOCK_MONOTONIC};
    pthread_condattr_t a;
    memset(&a, 0xff, sizeof a);
    OK(pthread_condattr_init(&a));
    CHECK_ATTRIBUTE(&a, pthread_condattr_setclock, pthread_condattr_getclock, clocks,
                    CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID, CLOCK_BOOTTIME);
    CHECK_ATTRIBUTE(&a, pthread_condattr_setpshared, pthread_condattr_getpshared, sharing, 2);
    GETS(CLOCK_MONOTONIC, pthread_condattr_getclock, &a);
    OK(pthread_condattr_destroy(&a));
}

static void rwlock_attributes(void)
{
    const int kinds[] = {PTHREAD_RWLOCK_PREFER_READER_NP, PTHREAD_RWLOCK_PREFER_WRITER_NP,
                         PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP};
    pthread_rwlockattr_t a;
    memset(&a, 0xff, sizeof a);
    OK(pthread_rwlockattr_init(&a));
    CHECK_ATTRIBUTE(&a, pthread_rwlockattr_setkind_np, pthread_rwlockattr_getkind_np, kinds, 3);
    CHECK_ATTRIBUTE(&a, pthread_rwlockattr_setpshared, pthread_rwlockattr_getpshared, sharing, 2);
    GETS(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP, pthread_rwlockattr_getkind_np, &a);
    OK(pthread_rwlockattr_destroy(&a));
}

static void barrier_attributes(void)
{
    pthread_barrierattr_t a;
    memset(&a, 0xff, sizeof a);
    OK(pthread_barrierattr_init(&a));
    CHECK_ATTRIBUTE(&a, pthread_barrierattr_setpshared, pthread_barrierattr_getpshared, sharing, 2);
    OK(pthread_barrierattr_destroy(&a));
}

int main(void)
{
    mutex_attributes();
    cond_attributes();
    rwlock_attributes();
    barrier_attributes();
    return 0;
}
