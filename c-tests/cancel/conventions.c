/*
 * Where glibc's wrapper of a cancellation point does more than make the system call, so does
 * heddle's: variadic arguments, time-outs, interruptions and the checks of _FORTIFY_SOURCE.
 */
// test-flags: -U_FORTIFY_SOURCE
#include "fortified.h"
#include "victim.h"

#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <threads.h>

static int mode_of(int descriptor)
{
    struct stat file;
    OK(fstat(descriptor, &file));
    OK(close(descriptor));
    return file.st_mode & 0777;
}

static void modes(void)
{
    umask(0);
    CHECK_EQ(mode_of(open("a", O_CREAT | O_WRONLY, 0641)), 0641);
    CHECK_EQ(mode_of(open64("b", O_CREAT | O_WRONLY, 0642)), 0642);
    CHECK_EQ(mode_of(openat(AT_FDCWD, "c", O_CREAT | O_WRONLY, 0643)), 0643);
    CHECK_EQ(mode_of(openat64(AT_FDCWD, "d", O_CREAT | O_WRONLY, 0644)), 0644);
    CHECK_EQ(mode_of(creat("e", 0645)), 0645);
    int nameless = open(".", O_TMPFILE | O_WRONLY, 0646);
    if (nameless >= 0)
        CHECK_EQ(mode_of(nameless), 0646);
    else
        CHECK_EQ(errno, EOPNOTSUPP);
}

static void file_control(void)
{
    int ends[2];
    OK(pipe(ends));
    RETURNS(100, fcntl(ends[0], F_DUPFD_CLOEXEC, 100));
    RETURNS(FD_CLOEXEC, fcntl(100, F_GETFD));
    CHECK_ERRNO(fcntl(-1, F_GETFD), EBADF);

    /* A process group comes back negative, which is no error. */
    OK(fcntl(ends[0], F_SETOWN, -getpgrp()));
    RETURNS(-getpgrp(), fcntl(ends[0], F_GETOWN));
}

static void file_locks(void)
{
    int file = open("a", O_RDWR);
    int observer = open("a", O_RDWR);
    CHECK_EQ(lseek(file, 10, SEEK_SET), 10);
    OK(lockf(file, F_LOCK, 1L << 33));
    struct flock lock = {.l_type = F_RDLCK};
    OK(fcntl(observer, F_OFD_GETLK, &lock));
    CHECK(lock.l_type == F_WRLCK && lock.l_start == 10 && lock.l_len == 1L << 33);
    OK(lockf(file, F_ULOCK, 0));
    OK(fcntl(observer, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}));
    CHECK_ERRNO(lockf(file, F_TLOCK, 0), EAGAIN);
    CHECK_ERRNO(lockf(file, F_TEST, 0), EACCES);
    CHECK_ERRNO(lockf(file, 99, 0), EINVAL);
}

static void large_offsets(void)
{
    const off_t far = 1L << 32;
    char byte = 'x';
    struct iovec vector = {&byte, 1};
    int file = memfd_create("sparse", 0);
    RETURNS(1, pwrite(file, &byte, 1, far));
    RETURNS(1, pwritev(file, &vector, 1, far + 1));
    CHECK_EQ(lseek(file, 0, SEEK_END), far + 2);
    RETURNS(0, pread(file, &byte, 1, far + 2));
    RETURNS(0, preadv(file, &vector, 1, far + 2));
}

/* The kernel writes the time left over each of these time-outs. Only select lets that be seen. */
static void time_outs(void)
{
    static const struct timespec read_only = {0, 1000};
    struct timespec brief = read_only;
    OK(ppoll(NULL, 0, &brief, NULL));
    OK(pselect(0, NULL, NULL, NULL, &brief, NULL));
    CHECK_EQ(brief.tv_nsec, read_only.tv_nsec);

    struct timeval interval = {0, 1};
    OK(select(0, NULL, NULL, NULL, &interval));
    CHECK_EQ(interval.tv_usec, 0);

    /* Microseconds carry into seconds. */
    fd_set writable;
    FD_ZERO(&writable);
    FD_SET(STDOUT_FILENO, &writable);
    interval = (struct timeval){0, 500000000};
    RETURNS(1, select(STDOUT_FILENO + 1, NULL, &writable, NULL, &interval));
    CHECK(interval.tv_sec > 400 && interval.tv_usec < 1000000);
    CHECK_ERRNO(select(0, NULL, NULL, NULL, &(struct timeval){-1, 2000000}), EINVAL);
    CHECK_ERRNO(select(0, NULL, NULL, NULL, &(struct timeval){1, -1}), EINVAL);

    RETURNS(EINVAL, clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &brief, NULL));
    OK(clock_nanosleep(CLOCK_PROCESS_CPUTIME_ID, TIMER_ABSTIME, &brief, NULL));
}

static atomic_int handled;
static sigset_t second_signal;

static void count_signal(int number)
{
    (void)number;
    handled++;
}

static const struct timespec LONG_SLEEP = {1000, 0};

/* Is interrupted once in every call that it makes. */
static int interrupted_calls(void *ends)
{
    struct timespec left = {0};
    char byte;
    CHECK_ERRNO(read(*(int *)ends, &byte, 1), EINTR);
    CHECK_ERRNO(pause(), EINTR);
    CHECK_ERRNO(usleep(UINT_MAX), EINTR);
    CHECK_ERRNO(sigwaitinfo(&second_signal, NULL), EINTR);
    CHECK_ERRNO(nanosleep(&LONG_SLEEP, &left), EINTR);
    CHECK(left.tv_sec > 900);
    RETURNS(EINTR, clock_nanosleep(CLOCK_MONOTONIC, 0, &LONG_SLEEP, NULL));
    RETURNS(-1, thrd_sleep(&LONG_SLEEP, NULL));
    unsigned seconds_left = sleep(1000);
    CHECK(seconds_left > 900 && seconds_left <= 1000);
    return 0;
}

static int wait_for_second_signal(void *unused)
{
    (void)unused;
    int number = 0;
    CHECK_OK(sigwait(&second_signal, &number));
    return number;
}

static void interrupt(struct actor *actor)
{
    handled = 0;
    OK(pthread_kill(actor->thread, SIGUSR1));
    AWAIT(handled);
}

static void signals(void)
{
    int ends[2];
    struct actor actor;
    OK(pipe(ends));
    handle_signal(SIGUSR1, count_signal, 0);
    sigaddset(&second_signal, SIGUSR2);
    OK(pthread_sigmask(SIG_BLOCK, &second_signal, NULL));
    actor_start(&actor);

    actor_begin(&actor, interrupted_calls, ends);
    while (actor_is_blocked(&actor))
        interrupt(&actor);

    /* sigwait alone goes on waiting. */
    CHECK(actor_blocks(&actor, wait_for_second_signal, NULL));
    interrupt(&actor);
    CHECK(actor_is_blocked(&actor));
    OK(pthread_kill(actor.thread, SIGUSR2));
    CHECK_EQ(actor_result(&actor), SIGUSR2);
    actor_stop(&actor);

    /* The kernel says SI_TKILL, which POSIX does not know. */
    siginfo_t info;
    OK(raise(SIGUSR2));
    RETURNS(SIGUSR2, sigwaitinfo(&second_signal, &info));
    CHECK_EQ(info.si_code, SI_USER);
    OK(raise(SIGUSR2));
    RETURNS(SIGUSR2, sigtimedwait(&second_signal, &info, &LONG_AGO));
    CHECK_EQ(info.si_code, SI_USER);
    CHECK_ERRNO(sigtimedwait(&second_signal, NULL, &LONG_AGO), EAGAIN);
}

/* Each call that takes a signal mask waits under that mask. */
static void masks(void)
{
    sigset_t none;
    struct epoll_event event;
    sigemptyset(&none);
    handle_signal(SIGUSR2, count_signal, 0);
    OK(raise(SIGUSR2));
    CHECK_ERRNO(ppoll(NULL, 0, NULL, &none), EINTR);
    OK(raise(SIGUSR2));
    CHECK_ERRNO(__ppoll_chk(NULL, 0, NULL, &none, 0), EINTR);
    OK(raise(SIGUSR2));
    CHECK_ERRNO(pselect(0, NULL, NULL, NULL, NULL, &none), EINTR);
    OK(raise(SIGUSR2));
    CHECK_ERRNO(epoll_pwait(epoll_create1(0), &event, 1, -1, &none), EINTR);
}

/* Makes the numbered call with a buffer that is too small, or without the mode that it needs. */
static int misuse(void *number)
{
    char byte;
    struct pollfd polled = {.fd = -1};
    OK(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}));
    switch ((intptr_t)number) {
    case 0:
        return __read_chk(-1, &byte, 2, 1);
    case 1:
        return __pread_chk(-1, &byte, 2, 0, 1);
    case 2:
        return __pread64_chk(-1, &byte, 2, 0, 1);
    case 3:
        return __recv_chk(-1, &byte, 2, 1, 0);
    case 4:
        return __recvfrom_chk(-1, &byte, 2, 1, 0, NULL, NULL);
    case 5:
        return __poll_chk(&polled, 1, 0, sizeof polled - 1);
    case 6:
        return __ppoll_chk(&polled, 1, &LONG_AGO, NULL, sizeof polled - 1);
    case 7:
        return __open_2("a", O_CREAT);
    case 8:
        return __open64_2(".", O_TMPFILE | O_RDWR);
    case 9:
        return __openat_2(AT_FDCWD, ".", O_TMPFILE | O_RDWR);
    default:
        return __openat64_2(AT_FDCWD, "a", O_CREAT);
    }
}

static void fortification(void)
{
    for (intptr_t number = 0; number <= 10; number++) {
        CASE("misuse %ld", number);
        CHECK_EQ(child_result(in_child(misuse, (void *)number)), -SIGABRT);
    }
    /* O_TMPFILE includes the bit of O_DIRECTORY, which needs no mode. */
    CHECK(__open_2(".", O_DIRECTORY) >= 0);
}

int main(void)
{
    modes();
    file_control();
    file_locks();
    large_offsets();
    time_outs();
    signals();
    masks();
    fortification();
    return 0;
}
