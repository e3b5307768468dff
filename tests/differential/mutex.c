/* One mutex of a random kind, with at most one blocked thread so that the next owner is known. */
#include "sequence.h"

static pthread_mutex_t mutex;
static int type, protocol, robust;
static int owner, depth, waiter, ceiling;
static bool inconsistent, unrecoverable;

static int timedlock(void *object)
{
    return pthread_mutex_timedlock(object, &deadline);
}

static int clocklock(void *object)
{
    return pthread_mutex_clocklock(object, chosen_clock, &deadline);
}

/* Gives the old ceiling negated, or the error. */
static int setprioceiling(void *object)
{
    int old;
    int error = pthread_mutex_setprioceiling(object, ceiling, &old);
    return error ? error : -old;
}

static void create(void)
{
    type = below(4);
    protocol = below(real_time ? 3 : 2);
    robust = protocol != PTHREAD_PRIO_PROTECT && below(2);
    int shared = below(2);
    printf("type %d, protocol %d, robust %d, shared %d\n", type, protocol, robust, shared);

    pthread_mutexattr_t attr;
    pthread_mutexattr_init(&attr);
    pthread_mutexattr_settype(&attr, type);
    pthread_mutexattr_setprotocol(&attr, protocol);
    pthread_mutexattr_setprioceiling(&attr, 3);
    pthread_mutexattr_setrobust(&attr, robust);
    pthread_mutexattr_setpshared(&attr, shared);
    SHOW(pthread_mutex_init(&mutex, &attr));
    owner = waiter = NOBODY;
    depth = 0;
    inconsistent = unrecoverable = false;
}

static void note_attempt(int thread, int result)
{
    if (result == 0 || result == EOWNERDEAD) {
        owner = thread;
        depth++;
    }
    inconsistent |= result == EOWNERDEAD;
}

static void note_release(void)
{
    owner = NOBODY;
    depth = 0;
    if (waiter != NOBODY)
        note_attempt(waiter, collect(waiter));
    waiter = NOBODY;
}

static bool knows_its_owner(void)
{
    return type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
}

/* glibc passes an inheriting mutex's negative deadline to the kernel, which calls it invalid. */
static bool takes_negative_deadlines(void)
{
    return protocol != PTHREAD_PRIO_INHERIT;
}

static void lock(int thread)
{
    if (owner == NOBODY || (owner == thread && knows_its_owner())) {
        note_attempt(thread, CALL(thread, pthread_mutex_lock, &mutex));
    } else if (owner != thread && waiter == NOBODY) {
        waiter = thread;
        BLOCK(thread, pthread_mutex_lock, &mutex);
    }
}

static void unlock(int thread)
{
    if (owner != thread && !knows_its_owner() && !robust && protocol != PTHREAD_PRIO_INHERIT)
        return;
    CALL(thread, pthread_mutex_unlock, &mutex);
    if (owner == thread && --depth == 0) {
        unrecoverable = inconsistent;
        note_release();
    }
}

static void step(int thread)
{
    switch (below(12)) {
    case 0:
    case 1:
        lock(thread);
        break;
    case 2:
        /* glibc leaves an unrecoverable mutex locked after a try-lock. */
        if (!unrecoverable)
            note_attempt(thread, CALL(thread, pthread_mutex_trylock, &mutex));
        break;
    case 3:
        choose_deadline(takes_negative_deadlines());
        note_attempt(thread, CALL(thread, timedlock, &mutex));
        break;
    case 4:
        choose_deadline(takes_negative_deadlines());
        note_attempt(thread, CALL(thread, clocklock, &mutex));
        break;
    case 5:
        if (owner == thread || !inconsistent)
            if (CALL(thread, pthread_mutex_consistent, &mutex) == 0)
                inconsistent = false;
        break;
    case 6:
        if (robust && owner == thread) {
            replace(thread);
            note_release();
        }
        break;
    case 7:
        ceiling = ONE_OF(0, 2, 3, 4, 100);
        if (owner == NOBODY || protocol != PTHREAD_PRIO_PROTECT)
            CALL(thread, setprioceiling, &mutex);
        break;
    case 8:
        if (owner == NOBODY && CALL(thread, pthread_mutex_destroy, &mutex) == 0)
            create();
        break;
    case 9:
        unlock(thread);
        break;
    default:
        if (owner != NOBODY)
            unlock(owner);
    }
}

void mutex_sequence(void)
{
    create();
    for (int i = 0; i < STEPS; i++)
        step(any_idle_thread());
    while (owner != NOBODY)
        unlock(owner);
    SHOW(pthread_mutex_destroy(&mutex));
}
