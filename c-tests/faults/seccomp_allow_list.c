/*
 * Locks make no system call that glibc's would not, sched_yield and clock reads aside. Each worker
 * confines itself to those before its first lock call, also while another thread is in fork.
 */
// test-variant: private -DSHARING=PTHREAD_PROCESS_PRIVATE
// test-variant: shared -DSHARING=PTHREAD_PROCESS_SHARED
// test-variant: native -DSHARING=PTHREAD_PROCESS_SHARED HEDDLE_PSHARED=native
// test-unrecorded: the recorder makes system calls of its own
#include "seccomp.h"
#include "tasks.h"
#include "workload.h"

enum { ROUNDS = 10 };

static void report(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    FAIL("a lock made system call %d", info->si_syscall);
}

static void *confined_worker(void *argument)
{
    struct workload *work = argument;
    struct sock_filter rules[] = {
        LOAD_CALL_NUMBER,
        ON_CALL(futex, SECCOMP_RET_ALLOW),
        ON_CALL(sched_yield, SECCOMP_RET_ALLOW),
        ON_CALL(clock_gettime, SECCOMP_RET_ALLOW),
        /* The kernel's own, when a timed sleep is disturbed. */
        ON_CALL(restart_syscall, SECCOMP_RET_ALLOW),
        /* These are the test's own. */
        ON_CALL(nanosleep, SECCOMP_RET_ALLOW),
        ON_CALL(write, SECCOMP_RET_ALLOW),
        ON_CALL(exit, SECCOMP_RET_ALLOW),
        ON_CALL(exit_group, SECCOMP_RET_ALLOW),
        OTHERWISE(SECCOMP_RET_TRAP),
    };

    install_filter(rules, sizeof rules);
    make_read_mostly(&work->locks[RWLOCK].rwlock);
    workload_worker(work);
    /* Returning would run glibc's thread teardown, which makes other calls. */
    syscall(SYS_exit, 0);
    return NULL;
}

static void run_confined(void)
{
    struct workload work;

    workload_init(&work, ROUNDS, SHARING);
    run_workers(&work, WORKERS, confined_worker);
    workload_check(&work);
}

/* The first handler to be registered is the last to prepare, so the library's has run by then. */
static void register_handler(void)
{
    CHECK_OK(pthread_atfork(run_confined, NULL, NULL));
}

RUN_BEFORE_CONSTRUCTORS(register_handler);

int main(void)
{
    struct sigaction action = {.sa_sigaction = report, .sa_flags = SA_SIGINFO};

    CHECK_OK(sigaction(SIGSYS, &action, NULL));
    run_confined();
    pid_t child = fork_child();
    if (child != 0)
        expect_success(child);
}
