/*
 * Readers share and writers exclude, on every kind of rwlock, and misuse leaves the lock as it was.
 */
#include "rwlock_kinds.h"

static pthread_rwlock_t lock;
static struct actor first, second;

static void readers_share(void)
{
    OK(pthread_rwlock_rdlock(&lock));
    OK(pthread_rwlock_tryrdlock(&lock));
    CHECK_OK(actor_call(&first, RDLOCK, &lock));
    CHECK(actor_blocks(&second, WRLOCK, &lock));
    OK(pthread_rwlock_unlock(&lock));
    CHECK_OK(actor_call(&first, UNLOCK, &lock));
    CHECK(actor_is_blocked(&second));
    OK(pthread_rwlock_unlock(&lock));
    CHECK_OK(actor_result(&second));
    CHECK_OK(actor_call(&second, UNLOCK, &lock));
}

static void a_reader_keeps_writers_out(void)
{
    OK(pthread_rwlock_rdlock(&lock));
    RETURNS(EBUSY, pthread_rwlock_trywrlock(&lock));
    CHECK_EQ(actor_call(&first, ACTION(pthread_rwlock_trywrlock), &lock), EBUSY);
    OK(pthread_rwlock_unlock(&lock));
}

static void a_writer_keeps_everyone_out(void)
{
    OK(pthread_rwlock_trywrlock(&lock));
    CHECK_EQ(actor_call(&first, ACTION(pthread_rwlock_tryrdlock), &lock), EBUSY);
    CHECK_EQ(actor_call(&first, ACTION(pthread_rwlock_trywrlock), &lock), EBUSY);
    CHECK(actor_blocks(&first, RDLOCK, &lock));
    CHECK(actor_blocks(&second, RDLOCK, &lock));
    OK(pthread_rwlock_unlock(&lock));
    /* Both get in before either leaves. */
    CHECK_OK(actor_result(&first));
    CHECK_OK(actor_result(&second));
    CHECK_OK(actor_call(&first, UNLOCK, &lock));
    CHECK_OK(actor_call(&second, UNLOCK, &lock));
}

static void misuse(void)
{
    OK(pthread_rwlock_wrlock(&lock));
    RETURNS(EDEADLK, pthread_rwlock_rdlock(&lock));
    RETURNS(EDEADLK, pthread_rwlock_wrlock(&lock));
    RETURNS(EDEADLK, pthread_rwlock_timedrdlock(&lock, &NEVER));
    RETURNS(EDEADLK, pthread_rwlock_timedwrlock(&lock, &NEVER));
    RETURNS(EDEADLK, pthread_rwlock_clockrdlock(&lock, CLOCK_MONOTONIC, &NEVER));
    RETURNS(EDEADLK, pthread_rwlock_clockwrlock(&lock, CLOCK_MONOTONIC, &NEVER));
    RETURNS(EBUSY, pthread_rwlock_tryrdlock(&lock));
    RETURNS(EBUSY, pthread_rwlock_trywrlock(&lock));
    CHECK_EQ(actor_call(&first, UNLOCK, &lock), EPERM);
    OK(pthread_rwlock_unlock(&lock));
    RETURNS(EPERM, pthread_rwlock_unlock(&lock));
}

static void never_locked(void)
{
    CASE("never locked");
    RETURNS(EINVAL, pthread_rwlock_unlock(&lock));
    misuse();
}

/* As in glibc, which programs rely on. */
static void destroyed_while_held(void)
{
    OK(pthread_rwlock_wrlock(&lock));
    OK(pthread_rwlock_destroy(&lock));
}

int main(void)
{
    void (*const checks[])(void) = {readers_share, a_reader_keeps_writers_out,
                                    a_writer_keeps_everyone_out, misuse};
    actor_start(&first);
    actor_start(&second);
    never_locked();
    for (size_t i = 0; i < LENGTH(checks); i++) {
        for (int n = 0; n < 2 * RWLOCK_KINDS; n++) {
            init_rwlock(&lock, n / 2, n % 2);
            checks[i]();
            readers_share();
            OK(pthread_rwlock_destroy(&lock));
        }
        CASE("no attributes");
        OK(pthread_rwlock_init(&lock, NULL));
        checks[i]();
    }
    destroyed_while_held();
    actor_stop(&first);
    actor_stop(&second);
    return 0;
}
