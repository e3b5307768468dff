/* A library whose ifunc resolver runs before the loader has relocated heddle. */
#include <stddef.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static int has_worked(void)
{
    return 0;
}

static int has_failed(void)
{
    return 1;
}

static int (*choose(void))(void)
{
    void *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int works = page != MAP_FAILED && munmap(page, 1) == 0 && syscall(SYS_getpid) == getpid();
    return works ? has_worked : has_failed;
}

static int chosen(void) __attribute__((ifunc("choose")));

__attribute__((constructor)) static void check(void)
{
    if (chosen() != 0)
        _exit(1);
}
