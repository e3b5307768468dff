/*
 * A thread has one list of the robust mutexes that it holds, and glibc's own code may put some on
 * it too. Whichever is taken off the list, by whichever library, the kernel finds all the others.
 */
#include "robust.h"

#include <dlfcn.h>

enum { MUTEXES = 4 };

static pthread_mutex_t mutexes[MUTEXES];
static int (*glibc_lock)(pthread_mutex_t *);
static int (*glibc_unlock)(pthread_mutex_t *);

/* Bit i says that mutex i is glibc's to lock and unlock, or that it is released before the end. */
static unsigned by_glibc;
static unsigned released;

static void *exit_holding_some(void *unused)
{
    for (int i = 0; i < MUTEXES; i++)
        CHECK_OK((by_glibc >> i & 1 ? glibc_lock : pthread_mutex_lock)(&mutexes[i]));
    for (int i = 0; i < MUTEXES; i++) {
        if (released >> i & 1)
            CHECK_OK((by_glibc >> i & 1 ? glibc_unlock : pthread_mutex_unlock)(&mutexes[i]));
    }
    return unused;
}

int main(void)
{
    void *glibc = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);

    glibc_lock = dlsym(glibc, "pthread_mutex_lock");
    glibc_unlock = dlsym(glibc, "pthread_mutex_unlock");
    CHECK(glibc_lock != NULL && glibc_lock != pthread_mutex_lock);

    for (by_glibc = 0; by_glibc < 1 << MUTEXES; by_glibc++) {
        for (released = 0; released < 1 << MUTEXES; released++) {
            for (int i = 0; i < MUTEXES; i++)
                robust_init(&mutexes[i], i == 1 ? PTHREAD_PRIO_INHERIT : PTHREAD_PRIO_NONE);
            join_thread(start_thread(exit_holding_some, NULL));
            for (int i = 0; i < MUTEXES; i++) {
                CHECK_EQ(lock_robust(&mutexes[i]), released >> i & 1 ? 0 : EOWNERDEAD);
                CHECK_OK(pthread_mutex_unlock(&mutexes[i]));
            }
        }
    }
}
