/*
 * The checks that every C and C++ test shares.
 *
 * Nothing here takes a lock or is a cancellation point, so a check works in a signal handler or
 * with a cancellation request pending, and adds nothing to what the library sees.
 */
#ifndef CHECK_H
#define CHECK_H

#include <heddle.h>

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    CHECK_EXIT_SKIPPED = 77,
    CHECK_PATIENCE_MS = 20000,
    CHECK_POLL_US = 100,
};

/* Ends the process, from any thread, with a message in the style of printf. */
#define FAIL(...) check_exit(EXIT_FAILURE, __FILE__, __LINE__, __VA_ARGS__)
#define SKIP(...) check_exit(CHECK_EXIT_SKIPPED, __FILE__, __LINE__, __VA_ARGS__)

#define CHECK(condition) ((condition) ? (void)0 : FAIL("%s is false", #condition))

/* Compares two integers or two pointers. */
#define CHECK_EQ(actual, expected) \
    check_equal((long long)(actual), (long long)(expected), #actual, #expected, __FILE__, __LINE__)

/* For a call that returns 0 on success. */
#define CHECK_OK(call) check_equal((call), 0, #call, "success", __FILE__, __LINE__)

/* For a call that should return -1 and set errno. */
#define CHECK_ERRNO(call, expected)                                                       \
    do {                                                                                  \
        errno = 0;                                                                        \
        check_equal((long long)(call), -1, #call, "failure", __FILE__, __LINE__);         \
        check_equal(errno, (expected), "errno of " #call, #expected, __FILE__, __LINE__); \
    } while (0)

/* Polls until the condition holds, and fails if it never does. */
#define AWAIT(condition)                                      \
    do {                                                      \
        long long await_limit = now_ms() + CHECK_PATIENCE_MS; \
        while (!(condition)) {                                \
            if (now_ms() > await_limit)                       \
                FAIL("gave up waiting for %s", #condition);   \
            sleep_us(CHECK_POLL_US);                          \
        }                                                     \
    } while (0)

__attribute__((noreturn, format(printf, 4, 5)))
static inline void check_exit(int status, const char *file, int line, const char *format, ...)
{
    char text[512];
    va_list arguments;

    if (status == CHECK_EXIT_SKIPPED)
        strcpy(text, "skipped: ");
    else
        snprintf(text, sizeof text / 2, "%s:%d: ", file, line);
    size_t length = strlen(text);
    va_start(arguments, format);
    vsnprintf(text + length, sizeof text - length, format, arguments);
    va_end(arguments);
    length = strlen(text);
    text[length] = '\n';
    syscall(SYS_write, STDERR_FILENO, text, length + 1);
    _exit(status);
}

static inline void check_equal(long long actual, long long expected, const char *actual_text,
                               const char *expected_text, const char *file, int line)
{
    if (actual != expected)
        check_exit(EXIT_FAILURE, file, line, "%s is %lld, not %lld (%s)", actual_text, actual,
                   expected, expected_text);
}

static inline long long now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

/* The time on `clock` that lies `ms` milliseconds ahead. */
static inline struct timespec deadline_in(clockid_t clock, long ms)
{
    struct timespec time;

    clock_gettime(clock, &time);
    long long ns = time.tv_sec * 1000000000LL + time.tv_nsec + ms * 1000000LL;
    time.tv_sec = ns / 1000000000;
    time.tv_nsec = ns % 1000000000;
    return time;
}

/* Sleeps through signals and cancellation requests. */
static inline void sleep_us(long us)
{
    /* Two, because qemu-user writes rubbish into `left` when it restarts the call. */
    struct timespec length = {us / 1000000, us % 1000000 * 1000}, left;
    int saved_errno = errno;

    while (syscall(SYS_nanosleep, &length, &left) != 0 && errno == EINTR)
        length = left;
    errno = saved_errno;
}

static inline pthread_t start_thread(void *(*routine)(void *), void *argument)
{
    pthread_t thread;

    CHECK_OK(pthread_create(&thread, NULL, routine, argument));
    return thread;
}

/* Returns the thread's result. Like pthread_join, and unlike the rest, a cancellation point. */
static inline void *join_thread(pthread_t thread)
{
    void *result;

    CHECK_OK(pthread_join(thread, &result));
    return result;
}

/*
 * Whether the thread or process with this kernel id (see gettid) is blocked in a system call.
 * False for 0, so that AWAIT(is_asleep(id)) also waits for a new thread to publish its id.
 */
static inline bool is_asleep(pid_t id)
{
    char path[48];
    char status[128] = "";

    snprintf(path, sizeof path, "/proc/%d/task/%d/stat", id, id);
    long file = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    syscall(SYS_read, file, status, sizeof status - 1);
    syscall(SYS_close, file);
    return strstr(status, ") S ") != NULL;
}

#endif
