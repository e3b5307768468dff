/* What the kernel knows about a thread that sleeps on a futex. */
#ifndef SLEEPER_H
#define SLEEPER_H

#include "check.h"

struct futex_call {
    unsigned operation;
    const struct timespec *timeout;
};

static inline FILE *open_task_file(pid_t id, const char *name)
{
    char path[64];

    snprintf(path, sizeof path, "/proc/self/task/%d/%s", id, name);
    FILE *file = fopen(path, "r");
    if (file == NULL)
        SKIP("cannot read %s: %s", path, strerror(errno));
    return file;
}

static inline bool read_futex_call(pid_t id, struct futex_call *call)
{
    FILE *file = open_task_file(id, "syscall");
    long number;
    uintptr_t timeout = 0;
    int fields = fscanf(file, "%ld %*x %x %*x %lx", &number, &call->operation, &timeout);

    CHECK_OK(fclose(file));
    call->timeout = (const struct timespec *)timeout;
    return fields == 3 && number == SYS_futex;
}

/* Waits until the thread is off its CPU in a futex call. */
static inline struct futex_call await_futex_call(pid_t id)
{
    struct futex_call call;

    AWAIT(read_futex_call(id, &call));
    return call;
}

/* Waits likewise, and returns how often the thread has gone to sleep in its life. */
static inline long count_sleeps(pid_t id)
{
    char line[256];
    long sleeps = -1;

    await_futex_call(id);
    FILE *file = open_task_file(id, "status");
    while (fgets(line, sizeof line, file) != NULL)
        sscanf(line, "voluntary_ctxt_switches: %ld", &sleeps);
    CHECK_OK(fclose(file));
    CHECK(sleeps >= 0);
    return sleeps;
}

#endif
