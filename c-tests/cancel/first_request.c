/*
 * A process's first request installs a signal handler. While the requester is held at each of its
 * system calls in turn, a handler on top of the target's read enables cancellation and returns.
 * First it forks a child without fork handlers, which must not wait for the requester.
 */
#include "faults/seccomp.h"
#include "victim.h"

#include <sys/ioctl.h>

enum { NEVER_HELD = 3, NO_NOTIFICATIONS };

static int ends[2];
static atomic_int listener;
static atomic_bool in_handler, may_enable, has_forked, was_held;
static struct victim victim;

static void disable_for_a_while(int number)
{
    (void)number;
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    in_handler = true;
    while (!may_enable)
        sched_yield();
    pid_t child = _Fork();
    if (child == 0)
        _exit(write(STDOUT_FILENO, "", 0));
    /* No cancellation point, which would wait for the requester. */
    int status;
    CHECK_EQ(syscall(SYS_wait4, child, &status, 0, NULL), child);
    CHECK_OK(status);
    has_forked = true;
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
}

static int read_byte(void *unused)
{
    (void)unused;
    char byte;
    return read(ends[0], &byte, 1);
}

static void *hold_requester(void *calls_before)
{
    AWAIT(listener);
    for (intptr_t seen = 0;; seen++) {
        struct seccomp_notif call = {0};
        CHECK_OK(ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call));
        if (seen == (intptr_t)calls_before && !may_enable) {
            was_held = may_enable = true;
            AWAIT(has_forked);
            AWAIT(is_asleep(victim.id) || syscall(SYS_tgkill, getpid(), victim.id, 0) != 0);
        }
        struct seccomp_notif_resp go = {.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
        CHECK_OK(ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &go));
    }
    return NULL;
}

static int trial(void *calls_before)
{
    /*
     * From glibc 2.41 `_Fork` blocks every signal, and a SIGCHLD that comes meanwhile is offered to
     * the other threads. It would take the requester out of the call in which it is held.
     */
    sigset_t child_ended;
    sigemptyset(&child_ended);
    sigaddset(&child_ended, SIGCHLD);
    OK(pthread_sigmask(SIG_BLOCK, &child_ended, NULL));

    handle_signal(SIGUSR1, disable_for_a_while, SA_RESTART);
    victim_block(&victim, read_byte, NULL);
    OK(pthread_kill(victim.thread, SIGUSR1));
    AWAIT(in_handler);
    start_thread(hold_requester, calls_before);

    struct sock_filter rules[] = {
        LOAD_CALL_NUMBER,
        ON_CALL(rt_sigaction, SECCOMP_RET_USER_NOTIF),
        ON_CALL(rt_sigprocmask, SECCOMP_RET_USER_NOTIF),
        ON_CALL(tgkill, SECCOMP_RET_USER_NOTIF),
        OTHERWISE(SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {LENGTH(rules), rules};
    CHECK_OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    int file =
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &program);
    if (file < 0)
        return NO_NOTIFICATIONS;
    listener = file;

    CHECK_OK(pthread_cancel(victim.thread));
    may_enable = true;
    CHECK(was_cancelled(&victim));
    return was_held ? 0 : NEVER_HELD;
}

int main(void)
{
    OK(pipe(ends));
    for (intptr_t calls = 0;; calls++) {
        CASE("held after %d calls", (int)calls);
        int result = child_result(in_child(trial, (void *)calls));
        if (result == NO_NOTIFICATIONS)
            SKIP("this kernel has no seccomp notifications");
        if (result == NEVER_HELD && calls > 0)
            return 0;
        CHECK_OK(result);
    }
}
