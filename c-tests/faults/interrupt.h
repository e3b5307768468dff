/*
 * Stops a call at one instruction after another, while other threads act. Link with -z now.
 *
 * Branching steps through the call once and tries each stop in a copy of the process. A laggard is
 * stepped from the start for each stop, which is slower, but keeps the other threads.
 */
#ifndef INTERRUPT_H
#define INTERRUPT_H

#include "locks.h"
#include "step.h"
#include "tasks.h"

/* A fork that the library cannot notice: no handler runs, and the thread keeps its recorded id. */
static inline pid_t copy_process(void)
{
    pid_t copy = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);

    CHECK(copy >= 0);
    if (copy == 0)
        CHECK_OK(prctl(PR_SET_PDEATHSIG, SIGKILL));
    return copy;
}

static void (*branch_action)(void);
static volatile bool in_branch;
static volatile long branches;

static inline bool branch(void)
{
    pid_t copy = copy_process();

    if (copy != 0) {
        expect_success(copy);
        branches++;
        return true;
    }
    in_branch = true;
    branch_action();
    return false;
}

/* Until stop_stepping, each instruction spawns a copy that runs `action` and then carries on. */
static inline void start_branching(void (*action)(void))
{
    branch_action = action;
    branches = 0;
    start_stepping(branch);
}

/* Only the original returns. */
static inline void end_branches(void)
{
    if (in_branch)
        _exit(EXIT_SUCCESS);
    CHECK(branches > 0);
}

/* Like finish_task, but it does not poll, which would add up over many steps. */
static inline void join_unhindered(pthread_t thread)
{
    struct timespec limit = deadline_in(CLOCK_REALTIME, CHECK_PATIENCE_MS);

    if (pthread_timedjoin_np(thread, NULL, &limit) != 0)
        FAIL("a thread is stuck that has nothing to wait for");
}

/* A thread that makes one call, and stands still in the middle of it until it is resumed. */
static struct {
    struct task task;
    void *(*call)(void *);
    long steps_left;
    atomic_bool has_stopped;
    sem_t may_go_on;
} laggard;

static inline bool count_down(void)
{
    if (laggard.steps_left-- > 0)
        return true;
    laggard.has_stopped = true;
    semaphore_wait(&laggard.may_go_on);
    return false;
}

static inline void *run_laggard(void *argument)
{
    start_stepping(count_down);
    laggard.call(argument);
    stop_stepping();
    return NULL;
}

/* Returns once it has stopped, blocked in its call, or finished. */
static inline void start_laggard(long steps, void *(*call)(void *), void *argument)
{
    laggard.call = call;
    laggard.steps_left = steps;
    laggard.has_stopped = false;
    CHECK_OK(sem_init(&laggard.may_go_on, false, 0));
    start_and_settle(&laggard.task, run_laggard, argument);
}

/* If it has not stopped yet, its stop will take no time. */
static inline void resume_laggard(void)
{
    CHECK_OK(sem_post(&laggard.may_go_on));
}

#endif
