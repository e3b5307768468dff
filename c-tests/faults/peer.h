/* What one process can do to objects in a file that it shares with another. */
#ifndef PEER_H
#define PEER_H

#include "robust.h"
#include "tasks.h"
#include "workload.h"

enum { PEER_ROUNDS = 10 };

struct objects {
    struct workload work;
    pthread_mutex_t robust;
    pthread_mutex_t robust_inheriting;
};

static inline struct objects *map_objects(void)
{
    return map_file("objects", sizeof(struct objects));
}

static inline void perform(const char *command)
{
    struct objects *objects = map_objects();

    if (strcmp(command, "init") == 0) {
        workload_init(&objects->work, PEER_ROUNDS, PTHREAD_PROCESS_SHARED);
        robust_init(&objects->robust, PTHREAD_PRIO_NONE);
        robust_init(&objects->robust_inheriting, PTHREAD_PRIO_INHERIT);
    } else if (strcmp(command, "work") == 0) {
        run_workers(&objects->work, WORKERS / 2, workload_worker);
    } else if (strcmp(command, "die holding") == 0) {
        CHECK_OK(pthread_mutex_lock(&objects->robust));
        CHECK_OK(pthread_mutex_lock(&objects->robust_inheriting));
        raise(SIGKILL);
    } else if (strcmp(command, "recover") == 0) {
        CHECK_EQ(lock_robust(&objects->robust), EOWNERDEAD);
        CHECK_EQ(lock_robust(&objects->robust_inheriting), EOWNERDEAD);
        CHECK_OK(pthread_mutex_unlock(&objects->robust));
        CHECK_OK(pthread_mutex_unlock(&objects->robust_inheriting));
    } else {
        CHECK_OK(strcmp(command, "destroy"));
        workload_destroy(&objects->work);
    }
}

/* Two kinds of process, each started by its own function, share objects that the first made. */
static inline void share(pid_t (*first)(const char *), pid_t (*second)(const char *))
{
    expect_success(first("init"));

    pid_t other = first("work");
    expect_success(second("work"));
    expect_success(other);
    workload_check(&map_objects()->work);

    CHECK_EQ(wait_status(first("die holding")), SIGKILL);
    expect_success(second("recover"));
    CHECK_EQ(wait_status(second("die holding")), SIGKILL);
    expect_success(first("recover"));
    expect_success(second("destroy"));
}

/* A process like this one. */
static inline pid_t forked_peer(const char *command)
{
    pid_t child = fork_child();

    if (child == 0) {
        perform(command);
        _exit(EXIT_SUCCESS);
    }
    return child;
}

#endif
