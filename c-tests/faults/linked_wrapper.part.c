/* A hooking library. */
#include "linked_wrapper.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <string.h>
#include <unistd.h>

#define NEXT(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static struct calls calls;

struct calls wrapped_calls(void)
{
    return calls;
}

ssize_t write(int file, const void *buffer, size_t size)
{
    calls.write++;
    return NEXT(write)(file, buffer, size);
}

static int count_trylock(pthread_mutex_t *mutex)
{
    calls.trylock++;
    return NEXT(pthread_mutex_trylock)(mutex);
}

static void nothing(void)
{
}

static __typeof__(&count_trylock) choose_trylock(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, nothing);
    return count_trylock;
}

int pthread_mutex_trylock(pthread_mutex_t *) __attribute__((ifunc("choose_trylock")));

sem_t *sem_open(const char *name, int flags, ...)
{
    (void)name;
    (void)flags;
    errno = EXDEV;
    return SEM_FAILED;
}

int own_cnd_timedwait(void *cond, const char *name, long count, double seconds)
{
    return cond && strcmp(name, "a name") == 0 && count == 2 && seconds == 0.5 ? OWN_SUCCESS : 0;
}

__attribute__((constructor)) static void start(void)
{
    ssize_t (*volatile through_the_loader)(int, const void *, size_t) = write;
    through_the_loader(STDOUT_FILENO, "", 0);
}
