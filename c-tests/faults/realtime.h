/* Real-time threads on one CPU, which cannot keep that CPU for long if something goes wrong. */
#ifndef REALTIME_H
#define REALTIME_H

#include "check.h"

#include <sched.h>
#include <sys/resource.h>

/* The kernel kills the process when a real-time thread has run for this long without sleeping. */
enum { LIVELOCK_US = 500000 };

static inline void set_priority(int priority)
{
    struct sched_param parameters = {.sched_priority = priority};
    int error = pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters);

    if (error == EPERM)
        SKIP("this user may not use SCHED_FIFO");
    CHECK_OK(error);
}

static inline void go_ordinary(void)
{
    CHECK_OK(pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){0}));
}

/* Threads started afterwards inherit the CPU and the priority. */
static inline void go_realtime(int priority)
{
    cpu_set_t cpus;

    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    CHECK_OK(sched_setaffinity(0, sizeof cpus, &cpus));
    CHECK_OK(setrlimit(RLIMIT_RTTIME, &(struct rlimit){LIVELOCK_US, LIVELOCK_US}));
    set_priority(priority);
}

#endif
