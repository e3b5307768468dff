/*
 * Each cancellation point that is one system call:
 * - succeeds and fails exactly as glibc's does, also with a request pending while disabled;
 * - is cancelled by a pending request, and has then had no effect;
 * - is cancelled while it blocks, and has then had no effect.
 */
// test-flags: -U_FORTIFY_SOURCE
// test-timeout: 120
#include "fortified.h"
#include "world.h"

#include <dlfcn.h>
#include <sys/resource.h>
#include <termios.h>
#include <threads.h>

enum blocking { NEVER_BLOCKS, CAN_BLOCK, ALWAYS_BLOCKS };

#define TEXT w.message.text
/* qemu-user writes rubbish there when the call fails. */
#define PRIORITY (getenv("TEST_EMULATOR") ? NULL : (unsigned *)&w.status)

/* The name of each point, whether it blocks, and its arguments. */
#define POINTS(X)                                                                             \
    X(read, CAN_BLOCK, w.in, TEXT, SIZE)                                                      \
    X(__read_chk, CAN_BLOCK, w.in, TEXT, SIZE, SIZE)                                          \
    X(readv, CAN_BLOCK, w.in, &w.vector, 1)                                                   \
    X(pread, NEVER_BLOCKS, w.file, TEXT, SIZE, 1)                                             \
    X(pread64, NEVER_BLOCKS, w.file, TEXT, SIZE, 1)                                           \
    X(__pread_chk, NEVER_BLOCKS, w.file, TEXT, SIZE, 1, SIZE)                                 \
    X(__pread64_chk, NEVER_BLOCKS, w.file, TEXT, SIZE, 1, SIZE)                               \
    X(preadv, NEVER_BLOCKS, w.file, &w.vector, 1, 1)                                          \
    X(preadv64, NEVER_BLOCKS, w.file, &w.vector, 1, 1)                                        \
    X(write, CAN_BLOCK, w.out, TEXT, SIZE)                                                    \
    X(writev, CAN_BLOCK, w.out, &w.vector, 1)                                                 \
    X(pwrite, NEVER_BLOCKS, w.file, TEXT, SIZE, 1)                                            \
    X(pwrite64, NEVER_BLOCKS, w.file, TEXT, SIZE, 1)                                          \
    X(pwritev, NEVER_BLOCKS, w.file, &w.vector, 1, 1)                                         \
    X(pwritev64, NEVER_BLOCKS, w.file, &w.vector, 1, 1)                                       \
    X(open, CAN_BLOCK, w.path, O_RDONLY)                                                      \
    X(open64, CAN_BLOCK, w.path, O_RDONLY)                                                    \
    X(__open_2, CAN_BLOCK, w.path, O_RDONLY)                                                  \
    X(__open64_2, CAN_BLOCK, w.path, O_RDONLY)                                                \
    X(openat, CAN_BLOCK, w.folder, w.path, O_RDONLY)                                          \
    X(openat64, CAN_BLOCK, w.folder, w.path, O_RDONLY)                                        \
    X(__openat_2, CAN_BLOCK, w.folder, w.path, O_RDONLY)                                      \
    X(__openat64_2, CAN_BLOCK, w.folder, w.path, O_RDONLY)                                    \
    X(creat, CAN_BLOCK, w.path, 0600)                                                         \
    X(creat64, CAN_BLOCK, w.path, 0600)                                                       \
    X(close, NEVER_BLOCKS, w.spare)                                                           \
    X(fcntl, CAN_BLOCK, w.file, F_SETLKW, &w.lock)                                            \
    X(fcntl64, CAN_BLOCK, w.file, F_OFD_SETLKW, &w.lock)                                      \
    X(lockf, CAN_BLOCK, w.file, F_LOCK, 0)                                                    \
    X(lockf64, CAN_BLOCK, w.file, F_LOCK, 0)                                                  \
    X(fsync, NEVER_BLOCKS, w.file)                                                            \
    X(fdatasync, NEVER_BLOCKS, w.file)                                                        \
    X(msync, NEVER_BLOCKS, w.mapping, PAGE, MS_ASYNC)                                         \
    X(tcdrain, NEVER_BLOCKS, w.terminal)                                                      \
    X(accept, CAN_BLOCK, w.listener, NULL, NULL)                                              \
    X(accept4, CAN_BLOCK, w.listener, NULL, NULL, SOCK_CLOEXEC)                               \
    X(connect, CAN_BLOCK, w.client, &w.server_address, sizeof w.server_address)               \
    X(recv, CAN_BLOCK, w.in, TEXT, SIZE, 0)                                                   \
    X(__recv_chk, CAN_BLOCK, w.in, TEXT, SIZE, SIZE, MSG_PEEK)                                \
    X(recvfrom, CAN_BLOCK, w.in, TEXT, SIZE, 0, NULL, NULL)                                   \
    X(__recvfrom_chk, CAN_BLOCK, w.in, TEXT, SIZE, SIZE, MSG_PEEK, NULL, NULL)                \
    X(recvmsg, CAN_BLOCK, w.in, &w.headers.msg_hdr, 0)                                        \
    X(recvmmsg, CAN_BLOCK, w.in, &w.headers, 1, 0, NULL)                                      \
    X(send, CAN_BLOCK, w.out, TEXT, SIZE, 0)                                                  \
    X(sendto, CAN_BLOCK, w.out, TEXT, SIZE, 0, NULL, 0)                                       \
    X(sendmsg, CAN_BLOCK, w.out, &w.headers.msg_hdr, 0)                                       \
    X(sendmmsg, CAN_BLOCK, w.out, &w.headers, 1, 0)                                           \
    X(poll, CAN_BLOCK, &w.polled, 1, w.milliseconds)                                          \
    X(__poll_chk, CAN_BLOCK, &w.polled, 1, w.milliseconds, sizeof w.polled)                   \
    X(ppoll, CAN_BLOCK, &w.polled, 1, &w.duration, &w.wait_mask)                              \
    X(__ppoll_chk, CAN_BLOCK, &w.polled, 1, &w.duration, &w.wait_mask, sizeof w.polled)       \
    X(select, CAN_BLOCK, w.in + 1, &w.readable, NULL, NULL, &w.interval)                      \
    X(pselect, CAN_BLOCK, w.in + 1, &w.readable, NULL, NULL, &w.duration, &w.wait_mask)       \
    X(epoll_wait, CAN_BLOCK, w.epoll, &w.event, 1, w.milliseconds)                            \
    X(epoll_pwait, CAN_BLOCK, w.epoll, &w.event, 1, w.milliseconds, &w.wait_mask)             \
    X(mq_receive, CAN_BLOCK, w.queue_in, TEXT, SIZE, PRIORITY)                                \
    X(mq_timedreceive, CAN_BLOCK, w.queue_in, TEXT, SIZE, PRIORITY, &w.deadline)              \
    X(mq_send, CAN_BLOCK, w.queue_out, TEXT, SIZE, 0)                                         \
    X(mq_timedsend, CAN_BLOCK, w.queue_out, TEXT, SIZE, 0, &w.deadline)                       \
    X(msgrcv, CAN_BLOCK, w.messages_in, &w.message, SIZE, 0, 0)                               \
    X(msgsnd, CAN_BLOCK, w.messages_out, &w.message, SIZE, 0)                                 \
    X(wait, CAN_BLOCK, &w.status)                                                             \
    X(waitpid, CAN_BLOCK, -1, &w.status, 0)                                                   \
    X(waitid, CAN_BLOCK, P_ALL, 0, &w.info, WEXITED)                                          \
    X(wait3, CAN_BLOCK, &w.status, 0, &(struct rusage){0})                                    \
    X(wait4, CAN_BLOCK, -1, &w.status, 0, &(struct rusage){0})                                \
    X(pause, ALWAYS_BLOCKS)                                                                   \
    X(sigsuspend, CAN_BLOCK, &w.wait_mask)                                                    \
    X(sigwait, CAN_BLOCK, &w.awaited, &w.status)                                              \
    X(sigwaitinfo, CAN_BLOCK, &w.awaited, &w.info)                                            \
    X(sigtimedwait, CAN_BLOCK, &w.awaited, &w.info, &w.duration)                              \
    X(nanosleep, CAN_BLOCK, &w.duration, NULL)                                                \
    X(clock_nanosleep, CAN_BLOCK, CLOCK_MONOTONIC, 0, &w.duration, NULL)                      \
    X(thrd_sleep, CAN_BLOCK, &w.duration, NULL)                                               \
    X(sleep, CAN_BLOCK, w.milliseconds / 1000)                                                \
    X(usleep, CAN_BLOCK, w.milliseconds * 1000)

/* Each point is called through a pointer, which may be to heddle's function or to glibc's. */
#define DEFINE_CALL(name, blocking, ...)                   \
    static int call_##name(void *function)                 \
    {                                                      \
        return ((__typeof__(&name))function)(__VA_ARGS__); \
    }
POINTS(DEFINE_CALL)

#define ENTRY(name, blocking, ...) {#name, blocking, call_##name, (void *)name},
static const struct point {
    const char *name;
    enum blocking blocking;
    action call;
    void *function;
} points[] = {POINTS(ENTRY)};

static void check_same(struct description actual, struct description expected)
{
    if (strcmp(actual.text, expected.text) != 0)
        FAIL("\n    found    %s\n    expected %s", actual.text, expected.text);
}

/* The result of a call in a new world, with `errno` and its effect. */
static struct description outcome(action call, void *function, enum state state)
{
    create_world(state);
    errno = UNTOUCHED;
    int result = call(function);
    int error = errno;
    /* The child's id differs from one world to the next. */
    if (w.child && result == w.child)
        result = INT_MAX;
    struct description description = describe_world();
    size_t used = strlen(description.text);
    snprintf(description.text + used, sizeof description.text - used, ", result %d, errno %d",
             result, error);
    destroy_world();
    return description;
}

static int compare_with_glibc(void *argument)
{
    const struct point *point = argument;
    void *glibcs = dlsym(dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD), point->name);
    CHECK(glibcs != NULL);
    check_same(outcome(point->call, point->function, READY), outcome(point->call, glibcs, READY));
    check_same(outcome(point->call, point->function, BROKEN), outcome(point->call, glibcs, BROKEN));
    return 0;
}

static int compare_while_disabled(void *point)
{
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    return compare_with_glibc(point);
}

static void check_cancellation(const struct point *point, enum state state)
{
    create_world(state);
    struct description before = describe_world();
    CHECK(acts_on_pending_request(point->call, point->function));
    if (state == BLOCKING)
        cancel_while_blocked(point->call, point->function);
    check_same(describe_world(), before);
    destroy_world();
}

int main(void)
{
    /* Where permitted, so that a failure leaves no System V queue behind. */
    unshare(CLONE_NEWIPC);
    for (const struct point *point = points; point < points + LENGTH(points); point++) {
        CASE("%s", point->name);
        if (point->blocking != ALWAYS_BLOCKS) {
            compare_with_glibc((void *)point);
            CHECK(!acts_on_pending_request(compare_while_disabled, (void *)point));
        }
        check_cancellation(point, READY);
        if (point->blocking != NEVER_BLOCKS)
            check_cancellation(point, BLOCKING);
    }
    return 0;
}
