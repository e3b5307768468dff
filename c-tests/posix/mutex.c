/*
 * Every kind of mutex excludes, blocks, and answers its owner and other threads as its type says.
 */
#include "mutex_kinds.h"

enum { THREADS = 3, INCREMENTS = 300 };

static pthread_mutex_t mutex;
static int counter;

static void relocking(struct kind kind)
{
    OK(pthread_mutex_lock(&mutex));
    if (kind.type == PTHREAD_MUTEX_RECURSIVE) {
        OK(pthread_mutex_lock(&mutex));
        OK(pthread_mutex_trylock(&mutex));
        OK(pthread_mutex_timedlock(&mutex, &LONG_AGO));
        OK(pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &LONG_AGO));
        for (int i = 0; i < 4; i++)
            OK(pthread_mutex_unlock(&mutex));
    } else if (kind.type == PTHREAD_MUTEX_ERRORCHECK) {
        /* Like glibc, the robust and inheriting kinds report the deadlock from a try-lock too. */
        bool plain = !kind.robust && kind.protocol == PTHREAD_PRIO_NONE;
        RETURNS(plain ? EBUSY : EDEADLK, pthread_mutex_trylock(&mutex));
        RETURNS(EDEADLK, pthread_mutex_lock(&mutex));
        RETURNS(EDEADLK, pthread_mutex_timedlock(&mutex, &NEVER));
        RETURNS(EDEADLK, pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &NEVER));
    } else {
        struct timespec soon = deadline_in(CLOCK_REALTIME, 1);
        RETURNS(EBUSY, pthread_mutex_trylock(&mutex));
        RETURNS(ETIMEDOUT, pthread_mutex_timedlock(&mutex, &soon));
        CHECK(has_passed(CLOCK_REALTIME, soon));
    }
    CHECK(is_held(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    CHECK(!is_held(&mutex));
}

static void misuse(struct kind kind)
{
    OK(pthread_mutex_trylock(&mutex));
    if (checks_owner(kind))
        CHECK_EQ(in_other_thread(ACTION(pthread_mutex_unlock), &mutex), EPERM);
    if (!kind.robust)
        RETURNS(EBUSY, pthread_mutex_destroy(&mutex));
    RETURNS(EINVAL, pthread_mutex_consistent(&mutex));
    int ceiling;
    RETURNS(EINVAL, pthread_mutex_getprioceiling(&mutex, &ceiling));
    RETURNS(EINVAL, pthread_mutex_setprioceiling(&mutex, 1, &ceiling));
    CHECK(is_held(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    if (checks_owner(kind))
        RETURNS(EPERM, pthread_mutex_unlock(&mutex));
}

static int increment(void *unused)
{
    (void)unused;
    for (int i = 0; i < INCREMENTS; i++) {
        OK(pthread_mutex_lock(&mutex));
        int seen = counter;
        if (i % 100 == 0)
            sleep_us(MOMENT_US);
        counter = seen + 1;
        OK(pthread_mutex_unlock(&mutex));
    }
    return 0;
}

static void exclusion(void)
{
    struct actor actors[THREADS];
    counter = 0;
    OK(pthread_mutex_lock(&mutex));
    for (int i = 0; i < THREADS; i++) {
        actor_start(&actors[i]);
        CHECK(actor_blocks(&actors[i], increment, NULL));
    }
    CHECK_EQ(counter, 0);
    OK(pthread_mutex_unlock(&mutex));
    for (int i = 0; i < THREADS; i++) {
        actor_result(&actors[i]);
        actor_stop(&actors[i]);
    }
    CHECK_EQ(counter, THREADS * INCREMENTS);
}

static void exercise(struct kind kind)
{
    relocking(kind);
    misuse(kind);
    exclusion();
    /* Contention may have changed how the mutex works inside. */
    relocking(kind);
    misuse(kind);
    OK(pthread_mutex_destroy(&mutex));
    RETURNS(EINVAL, pthread_mutex_lock(&mutex));
    RETURNS(EINVAL, pthread_mutex_trylock(&mutex));
    RETURNS(EINVAL, pthread_mutex_timedlock(&mutex, &NEVER));
    RETURNS(EINVAL, pthread_mutex_unlock(&mutex));
}

int main(void)
{
    const pthread_mutex_t initialisers[] = {
        [PTHREAD_MUTEX_NORMAL] = PTHREAD_MUTEX_INITIALIZER,
        [PTHREAD_MUTEX_RECURSIVE] = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
        [PTHREAD_MUTEX_ERRORCHECK] = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP,
        [PTHREAD_MUTEX_ADAPTIVE_NP] = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
    };
    for (size_t type = 0; type < LENGTH(initialisers); type++) {
        CASE("static initialiser of type %zu", type);
        init_mutex(&mutex, (struct kind){.type = type});
        CHECK_OK(memcmp(&mutex, &initialisers[type], sizeof mutex));
        mutex = initialisers[type];
        exercise((struct kind){.type = type});
    }

    CASE("fresh attributes");
    pthread_mutexattr_t attr;
    memset(&attr, 0xa5, sizeof attr);
    OK(pthread_mutexattr_init(&attr));
    CHECK_OK(memcmp(&attr, &(pthread_mutexattr_t){0}, sizeof attr));

    CASE("no attributes");
    OK(pthread_mutex_init(&mutex, NULL));
    exercise((struct kind){.type = PTHREAD_MUTEX_DEFAULT});

    for (int n = 0; n < KINDS; n++) {
        init_mutex(&mutex, nth_kind(n));
        exercise(nth_kind(n));
    }
    return 0;
}
