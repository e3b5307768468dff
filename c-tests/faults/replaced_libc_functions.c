/*
 * Programs replace libc's functions with ones that lock, or that work only once a constructor has
 * run. heddle starts and works without calling any.
 */
// test-flags: -rdynamic -fno-builtin -U_FORTIFY_SOURCE
#include "cancel/victim.h"

#include <dlfcn.h>
#include <link.h>

static void forbid(const char *name)
{
    syscall(SYS_write, STDERR_FILENO, name, strnlen(name, 64));
    _exit(EXIT_FAILURE);
}

#define FORBID(name)                           \
    void forbidden_##name(void) __asm__(#name); \
    void forbidden_##name(void) { forbid(#name " was called\n"); }

FORBID(bcmp)
/* On aarch64 libgcc calls these itself. */
#ifndef __aarch64__
FORBID(memcpy)
FORBID(getauxval)
#endif
FORBID(getenv)
FORBID(gnu_get_libc_version)
FORBID(pthread_getschedparam)
FORBID(pthread_key_create)
FORBID(__register_atfork)

/* A program with a loader of its own has one of these for the debugger. */
struct r_debug _r_debug;

/* As in a program that keeps a cache for the unwinder. */
typedef int visitor(struct dl_phdr_info *, size_t, void *);
static int (*next_iterate)(visitor *, void *);

static void find_next(void)
{
    next_iterate = dlsym(RTLD_NEXT, "dl_iterate_phdr");
}

int dl_iterate_phdr(visitor *visit, void *data)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    CHECK_OK(pthread_once(&once, find_next));
    return next_iterate(visit, data);
}

static int stop(struct dl_phdr_info *object, size_t size, void *data)
{
    return object && size && !data;
}

static void before_any_constructor(void)
{
    CHECK_EQ(dl_iterate_phdr(stop, NULL), true);
}

__attribute__((section(".preinit_array"), used)) static void (*hook)(void) = before_any_constructor;

int main(void)
{
    static sem_t semaphore;
    OK(sem_init(&semaphore, false, 0));
    CHECK_ERRNO(sem_trywait(&semaphore), EAGAIN);
    cancel_while_blocked(ACTION(sem_wait), &semaphore);
    return 0;
}
