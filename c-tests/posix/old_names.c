/*
 * The names that only old binaries use reach heddle too, and work on the same objects as the new.
 */
#include "mutex_kinds.h"
#include "processor.h"

/*
 * glibc keeps these for old binaries alone, so each is asked for by the version that they ask for.
 */
#define OLD(name, version, like) \
    __typeof__(like) old_##name; \
    __asm__(".symver old_" #name ", " #name "@" GLIBC_SINCE(version))
#define UNDERSCORED(name) OLD(__##name, "2.2.5", name)

UNDERSCORED(pthread_mutex_init);
UNDERSCORED(pthread_mutex_destroy);
UNDERSCORED(pthread_mutex_lock);
UNDERSCORED(pthread_mutex_trylock);
UNDERSCORED(pthread_mutex_unlock);
UNDERSCORED(pthread_mutexattr_init);
UNDERSCORED(pthread_mutexattr_destroy);
UNDERSCORED(pthread_mutexattr_settype);
UNDERSCORED(pthread_once);
UNDERSCORED(pthread_rwlock_init);
UNDERSCORED(pthread_rwlock_destroy);
UNDERSCORED(pthread_rwlock_rdlock);
UNDERSCORED(pthread_rwlock_tryrdlock);
UNDERSCORED(pthread_rwlock_wrlock);
UNDERSCORED(pthread_rwlock_trywrlock);
UNDERSCORED(pthread_rwlock_unlock);
OLD(pthread_mutexattr_getkind_np, "2.2.5", pthread_mutexattr_gettype);
OLD(pthread_mutexattr_setkind_np, "2.2.5", pthread_mutexattr_settype);
OLD(pthread_mutexattr_getrobust_np, "2.4", pthread_mutexattr_getrobust);
OLD(pthread_mutexattr_setrobust_np, "2.4", pthread_mutexattr_setrobust);
OLD(pthread_mutex_consistent_np, "2.4", pthread_mutex_consistent);

static void mutexes(void)
{
    pthread_mutexattr_t attr;
    OK(old___pthread_mutexattr_init(&attr));
    OK(old___pthread_mutexattr_settype(&attr, PTHREAD_MUTEX_RECURSIVE));
    RETURNS(EINVAL, old___pthread_mutexattr_settype(&attr, -1));
    GETS(PTHREAD_MUTEX_RECURSIVE, old_pthread_mutexattr_getkind_np, &attr);
    OK(old_pthread_mutexattr_setkind_np(&attr, PTHREAD_MUTEX_ERRORCHECK));
    RETURNS(EINVAL, old_pthread_mutexattr_setkind_np(&attr, -1));
    OK(old_pthread_mutexattr_setrobust_np(&attr, PTHREAD_MUTEX_ROBUST));
    RETURNS(EINVAL, old_pthread_mutexattr_setrobust_np(&attr, -1));
    GETS(PTHREAD_MUTEX_ROBUST, old_pthread_mutexattr_getrobust_np, &attr);

    pthread_mutex_t mutex;
    OK(old___pthread_mutex_init(&mutex, &attr));
    OK(old___pthread_mutexattr_destroy(&attr));
    CHECK_OK(in_other_thread(ACTION(old___pthread_mutex_lock), &mutex));
    RETURNS(EOWNERDEAD, old___pthread_mutex_trylock(&mutex));
    OK(old_pthread_mutex_consistent_np(&mutex));
    RETURNS(EINVAL, old_pthread_mutex_consistent_np(&mutex));
    RETURNS(EDEADLK, old___pthread_mutex_lock(&mutex));
    CHECK_EQ(in_other_thread(ACTION(old___pthread_mutex_trylock), &mutex), EBUSY);
    OK(old___pthread_mutex_unlock(&mutex));
    RETURNS(EPERM, old___pthread_mutex_unlock(&mutex));
    CHECK(!is_held(&mutex));
    OK(old___pthread_mutex_destroy(&mutex));
    RETURNS(EINVAL, pthread_mutex_lock(&mutex));
}

static void rwlocks(void)
{
    pthread_rwlock_t lock;
    memset(&lock, 0xa5, sizeof lock);
    OK(old___pthread_rwlock_init(&lock, NULL));
    OK(old___pthread_rwlock_rdlock(&lock));
    OK(old___pthread_rwlock_tryrdlock(&lock));
    RETURNS(EBUSY, old___pthread_rwlock_trywrlock(&lock));
    OK(old___pthread_rwlock_unlock(&lock));
    OK(pthread_rwlock_unlock(&lock));
    OK(old___pthread_rwlock_wrlock(&lock));
    RETURNS(EBUSY, old___pthread_rwlock_tryrdlock(&lock));
    RETURNS(EDEADLK, old___pthread_rwlock_rdlock(&lock));
    RETURNS(EDEADLK, old___pthread_rwlock_wrlock(&lock));
    OK(pthread_rwlock_unlock(&lock));
    OK(old___pthread_rwlock_destroy(&lock));
}

static int runs;

static void count_run(void)
{
    runs++;
}

int main(void)
{
    rwlocks();

    pthread_once_t once = PTHREAD_ONCE_INIT;
    OK(old___pthread_once(&once, count_run));
    CHECK_EQ(runs, 1);
    OK(pthread_once(&once, count_run));
    CHECK_EQ(runs, 1);

    require_robust_lists();
    mutexes();
    return 0;
}
