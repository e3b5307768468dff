/*
 * Sandboxes kill a process that calls membarrier, even as a probe. Locks work whether the filter
 * arrives while they are in use, or is there before the library is loaded.
 */
#include "seccomp.h"
#include "tasks.h"
#include "workload.h"

enum { ROUNDS = 5 };

int main(int argc, char **argv)
{
    struct workload work;
    struct sock_filter rules[] = {
        LOAD_CALL_NUMBER,
        ON_CALL(membarrier, SECCOMP_RET_KILL_PROCESS),
        OTHERWISE(SECCOMP_RET_ALLOW),
    };

    workload_init(&work, ROUNDS, PTHREAD_PROCESS_PRIVATE);
    workload_run(&work);
    if (argc > 1)
        return EXIT_SUCCESS;

    make_read_mostly(&work.locks[RWLOCK].rwlock);
    install_filter(rules, sizeof rules);
    workload_run(&work);
    expect_success(start_program(argv[0], "already confined", NULL));
}
