/* A deferred request does not interrupt a system call that is not a cancellation point. */
#include "victim.h"

#include <gnu/libc-version.h>

static atomic_int word;

/* The kernel does not restart a futex wait that has a time-out. */
static int wait_in_the_kernel(void *unused)
{
    (void)unused;
    while (word == 0)
        if (syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, &(struct timespec){1000, 0}) != 0)
            CHECK_EQ(errno, EAGAIN);
    pthread_testcancel();
    return 0;
}

int main(void)
{
    if (strverscmp(gnu_get_libc_version(), "2.41") >= 0)
        SKIP("this glibc sends its own signal wherever the thread is, with or without heddle");

    struct victim victim;
    victim_block(&victim, wait_in_the_kernel, NULL);
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    word = 1;
    syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1);
    CHECK(was_cancelled(&victim));
    return 0;
}
