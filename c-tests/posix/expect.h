/* Checks of a call's result together with `errno`, and helpers that several tests need. */
#ifndef EXPECT_H
#define EXPECT_H

#include "actor.h"

#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))

/* A value of `errno` that no call sets. */
enum { UNTOUCHED = 4242 };

/* The call gives this result and leaves this in `errno`. */
#define GIVES(result, error, call, text)                                              \
    do {                                                                              \
        errno = UNTOUCHED;                                                            \
        check_equal((call), (result), text, #result, __FILE__, __LINE__);             \
        check_equal(errno, (error), "errno after " text, #error, __FILE__, __LINE__); \
    } while (0)

/* The call returns `expected`, or 0, and leaves `errno` alone. */
#define RETURNS(expected, call) GIVES(expected, UNTOUCHED, call, #call)
#define OK(call) GIVES(0, UNTOUCHED, call, #call)

/* An attribute getter succeeds and stores `expected`. */
#define GETS(expected, getter, object) \
    do {                               \
        int got = INT_MIN;             \
        OK(getter(object, &got));      \
        CHECK_EQ(got, expected);       \
    } while (0)

/* Names the case in hand. The output is shown only when the test fails. */
#define CASE(...)                                                 \
    do {                                                          \
        char line_[160];                                          \
        int length_ = snprintf(line_, sizeof line_, __VA_ARGS__); \
        line_[length_] = '\n';                                    \
        syscall(SYS_write, STDOUT_FILENO, line_, length_ + 1);    \
    } while (0)

static inline bool has_passed(clockid_t clock, struct timespec time)
{
    struct timespec now = deadline_in(clock, 0);
    return now.tv_sec > time.tv_sec || (now.tv_sec == time.tv_sec && now.tv_nsec >= time.tv_nsec);
}

static const struct timespec LONG_AGO = {0, 0};
static const struct timespec NEVER = {LONG_MAX, 999999999};

/* Zeroed memory that a forked child shares. */
static inline void *shared_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    return memory;
}

/* Makes one call in a child process, whose exit status is the result. */
static inline pid_t in_child(action call, void *argument)
{
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0)
        _exit(call(argument));
    return child;
}

/* The child's exit status, or the signal that killed it, negated. */
static inline int child_result(pid_t child)
{
    int status;
    CHECK_EQ(waitpid(child, &status, 0), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

static inline void handle_signal(int number, void (*handler)(int), int flags)
{
    OK(sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL));
}

/* Keeps this thread, and those that it starts, on the CPU that it is running on. */
static inline void use_one_cpu(void)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    OK(sched_setaffinity(0, sizeof cpus, &cpus));
}

static inline int set_fifo_priority(pthread_t thread, int priority)
{
    return pthread_setschedparam(thread, SCHED_FIFO, &(struct sched_param){priority});
}

static inline void require_fifo_priority(int priority)
{
    if (set_fifo_priority(pthread_self(), priority) != 0)
        SKIP("real-time scheduling is not permitted");
}

#endif
