/* A sleep that is no cancellation point, and that fails the test if a signal handler runs. */
#ifndef UNDISTURBED_H
#define UNDISTURBED_H

#include "victim.h"

#include <gnu/libc-version.h>

static atomic_int undisturbed_state;
enum { NOT_YET, SLEEPING, RELEASED };

static inline bool glibc_signals_everywhere(void)
{
    return strverscmp(gnu_get_libc_version(), "2.41") >= 0;
}

/* The kernel does not restart a futex wait that has a time-out. Ends at a cancellation point. */
static inline int sleep_undisturbed(void *unused)
{
    (void)unused;
    struct timespec far = {1000, 0};
    undisturbed_state = SLEEPING;
    while (undisturbed_state == SLEEPING)
        if (syscall(SYS_futex, &undisturbed_state, FUTEX_WAIT_PRIVATE, SLEEPING, &far) != 0)
            CHECK(errno == EAGAIN || (errno == EINTR && glibc_signals_everywhere()));
    undisturbed_state = NOT_YET;
    pthread_testcancel();
    return 0;
}

static inline void request_during_sleep(struct victim *victim)
{
    AWAIT(undisturbed_state == SLEEPING && is_asleep(victim->id));
    CHECK_OK(pthread_cancel(victim->thread));
    AWAIT(is_asleep(victim->id));
    undisturbed_state = RELEASED;
    syscall(SYS_futex, &undisturbed_state, FUTEX_WAKE_PRIVATE, 1);
}

static inline void cancel_undisturbed_sleeper(struct victim *victim)
{
    request_during_sleep(victim);
    CHECK(was_cancelled(victim));
}

#endif
