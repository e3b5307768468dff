/* What a waiting writer does to new readers, on each kind of rwlock. */
#include "rwlock_kinds.h"

static pthread_rwlock_t lock;
static struct actor writer, readers[2];

static int write_once(void *object)
{
    OK(pthread_rwlock_wrlock(object));
    return pthread_rwlock_unlock(object);
}

/* The first reader stays until the others have been in, as it may if it is waiting for them. */
static void readers_are_not_blocked_for_good(void)
{
    OK(pthread_rwlock_rdlock(&lock));
    CHECK(actor_blocks(&writer, write_once, &lock));
    for (int i = 0; i < 5; i++) {
        sleep_us(2000);
        CHECK_OK(actor_call(&readers[0], ACTION(pthread_rwlock_tryrdlock), &lock));
        CHECK_OK(actor_call(&readers[0], UNLOCK, &lock));
        CHECK_OK(actor_call(&readers[1], RDLOCK, &lock));
        CHECK_OK(actor_call(&readers[1], UNLOCK, &lock));
        OK(pthread_rwlock_rdlock(&lock));
        OK(pthread_rwlock_unlock(&lock));
    }
    OK(pthread_rwlock_unlock(&lock));
    CHECK_OK(actor_result(&writer));
}

/*
 * Two readers take turns, and one leaves only when the other is in or held back. So unless new
 * readers are held back, the lock is never free.
 */
static void the_writer_is_not_starved(void)
{
    enum { MOST_TURNS = 20000 };
    int inside = 0;
    CHECK_OK(actor_call(&readers[inside], RDLOCK, &lock));
    CHECK(actor_blocks(&writer, write_once, &lock));
    for (int turns = 0; actor_is_blocked(&writer); turns++) {
        CHECK(turns < MOST_TURNS);
        actor_blocks(&readers[!inside], RDLOCK, &lock);
        CHECK_OK(actor_call(&readers[inside], UNLOCK, &lock));
        inside = !inside;
        CHECK_OK(actor_result(&readers[inside]));
    }
    CHECK_OK(actor_call(&readers[inside], UNLOCK, &lock));
}

static void the_writer_goes_first(void)
{
    OK(pthread_rwlock_rdlock(&lock));
    CHECK(actor_blocks(&writer, WRLOCK, &lock));
    CHECK_EQ(actor_call(&readers[0], ACTION(pthread_rwlock_tryrdlock), &lock), EBUSY);
    CHECK(actor_blocks(&readers[0], RDLOCK, &lock));
    OK(pthread_rwlock_unlock(&lock));
    CHECK_OK(actor_result(&writer));
    CHECK(actor_is_blocked(&readers[0]));
    CHECK_OK(actor_call(&writer, UNLOCK, &lock));
    CHECK_OK(actor_result(&readers[0]));
    CHECK_OK(actor_call(&readers[0], UNLOCK, &lock));
}

static int write_within_a_moment(void *object)
{
    struct timespec soon = deadline_in(CLOCK_REALTIME, 30);
    return pthread_rwlock_timedwrlock(object, &soon);
}

static void a_writer_that_gives_up_lets_readers_in(void)
{
    OK(pthread_rwlock_rdlock(&lock));
    actor_blocks(&writer, write_within_a_moment, &lock);
    CHECK_OK(actor_call(&readers[0], RDLOCK, &lock));
    CHECK_EQ(actor_result(&writer), ETIMEDOUT);
    CHECK_OK(actor_call(&readers[0], UNLOCK, &lock));
    OK(pthread_rwlock_unlock(&lock));
}

int main(void)
{
    actor_start(&writer);
    actor_start(&readers[0]);
    actor_start(&readers[1]);
    for (int n = 0; n < 2 * RWLOCK_KINDS; n++) {
        int kind = n / 2;
        /* As in glibc, PTHREAD_RWLOCK_PREFER_WRITER_NP is the default kind under another name. */
        bool prefers_writers = kind == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
        void (*const checks[])(void) = {
            prefers_writers ? the_writer_goes_first : readers_are_not_blocked_for_good,
            the_writer_is_not_starved,
            a_writer_that_gives_up_lets_readers_in,
        };
        for (size_t i = 0; i < LENGTH(checks); i++) {
            init_rwlock(&lock, kind, n % 2);
            checks[i]();
            OK(pthread_rwlock_destroy(&lock));
        }
    }

    CASE("static initialisers");
    lock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    readers_are_not_blocked_for_good();
    lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    the_writer_goes_first();

    actor_stop(&writer);
    actor_stop(&readers[0]);
    actor_stop(&readers[1]);
    return 0;
}
