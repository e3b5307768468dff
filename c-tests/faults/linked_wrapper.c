/*
 * A library that the program is linked to wraps some of heddle's functions, and has C11 functions
 * of its own. It gets their calls as it would without heddle, before any constructor too.
 */
// test-mode: preloaded
// test-shared: linked_wrapper.part.c
// test-variant: gnu_hash
// test-variant: sysv_hash -Wl,--hash-style=sysv
// test-variant: own_version -Wl,--default-symver
#include "linked_wrapper.h"

#include "cancel/victim.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

static void call_each(void)
{
    struct calls before = wrapped_calls();
    CHECK_OK(write(STDOUT_FILENO, "", 0));
    CHECK_EQ(wrapped_calls().write, before.write + 1);
    CHECK_OK(pthread_mutex_trylock(&mutex));
    CHECK_EQ(wrapped_calls().trylock, before.trylock + 1);
    CHECK_OK(pthread_mutex_unlock(&mutex));
    CHECK(sem_open("/any", 0) == SEM_FAILED);
    CHECK_EQ(errno, EXDEV);
    CHECK_EQ(own_cnd_timedwait(&cond, "a name", 2, 0.5), OWN_SUCCESS);
}

__attribute__((section(".preinit_array"), used)) static void (*hook)(void) = call_each;

int main(void)
{
    /* One call from the hook above, and one from the library's constructor. */
    CHECK_EQ(wrapped_calls().write, 2);
    call_each();

    /* heddle still serves rwlocks: glibc would return 0. */
    pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    CHECK(pthread_rwlock_unlock(&lock) != 0);

    /* Its requests reach the waits that it has left to glibc. */
    cancel_while_blocked(wait_on_cond_for_good, NULL);
    return 0;
}
