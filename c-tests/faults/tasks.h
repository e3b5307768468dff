/* Starting threads and processes in a known state, and finding out how they ended. */
#ifndef TASKS_H
#define TASKS_H

#include "check.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

/* Long enough in a wait for a mutex to count its waiter as starved. */
enum { STARVED_US = 5000 };

struct task {
    void *(*routine)(void *);
    void *argument;
    pthread_t thread;
    _Atomic pid_t id;
    atomic_bool done;
};

static inline void *run_task(void *argument)
{
    struct task *task = argument;

    task->id = gettid();
    void *result = task->routine(task->argument);
    task->done = true;
    return result;
}

static inline void start_task(struct task *task, void *(*routine)(void *), void *argument)
{
    *task = (struct task){.routine = routine, .argument = argument};
    task->thread = start_thread(run_task, task);
    AWAIT(task->id != 0);
}

/* Returns once the new thread has finished or blocked. */
static inline void start_and_settle(struct task *task, void *(*routine)(void *), void *argument)
{
    start_task(task, routine, argument);
    AWAIT(task->done || is_asleep(task->id));
}

static inline void start_blocked(struct task *task, void *(*routine)(void *), void *argument)
{
    start_and_settle(task, routine, argument);
    CHECK(!task->done);
}

/* Joins a thread that nothing should be holding back any more. */
static inline void *finish_task(struct task *task)
{
    AWAIT(task->done);
    return join_thread(task->thread);
}

/* Without SA_RESTART, so that the signal interrupts whatever can be interrupted. */
static inline void handle_signal(int number, void (*handler)(int))
{
    CHECK_OK(sigaction(number, &(struct sigaction){.sa_handler = handler}, NULL));
}

static inline void do_nothing(int number)
{
    (void)number;
}

/* Has a waiter look at its lock again after so long that it is starving. */
static inline void let_starve(struct task *waiter)
{
    handle_signal(SIGUSR2, do_nothing);
    sleep_us(STARVED_US);
    CHECK_OK(pthread_kill(waiter->thread, SIGUSR2));
    sleep_us(STARVED_US);
    AWAIT(is_asleep(waiter->id));
}

/* Names the case that is about to run, for the output of a test that then crashes or hangs. */
#define CASE(...) (printf(__VA_ARGS__), putchar('\n'), fflush(stdout))

#define RUN_BEFORE_CONSTRUCTORS(function) \
    __attribute__((section(".preinit_array"), used)) static void (*const run_first)(void) = function

/* Zeroed memory that forked children share. */
static inline void *map_shared(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    CHECK(memory != MAP_FAILED);
    return memory;
}

/* Memory that any process shares by naming the same file. */
static inline void *map_file(const char *name, size_t size)
{
    int file = open(name, O_RDWR | O_CREAT, 0600);

    CHECK(file >= 0);
    CHECK_OK(ftruncate(file, size));
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    CHECK(memory != MAP_FAILED);
    CHECK_OK(close(file));
    return memory;
}

/* Like fork, but the child cannot outlive the thread that made it. */
static inline pid_t fork_child(void)
{
    pid_t child = fork();

    CHECK(child >= 0);
    if (child == 0)
        CHECK_OK(prctl(PR_SET_PDEATHSIG, SIGKILL));
    return child;
}

/* Starts a program with one argument. It inherits every variable except `unset`, if given. */
static inline pid_t start_program(const char *program, const char *argument, const char *unset)
{
    pid_t child = fork_child();

    if (child == 0) {
        if (unset != NULL)
            CHECK_OK(unsetenv(unset));
        execl(program, program, argument, NULL);
        FAIL("cannot run %s: %s", program, strerror(errno));
    }
    return child;
}

static inline int wait_status(pid_t child)
{
    int status;

    CHECK_EQ(waitpid(child, &status, 0), child);
    return status;
}

static inline void expect_success(pid_t child)
{
    int status = wait_status(child);

    if (WIFSIGNALED(status))
        FAIL("the child died: %s", strsignal(WTERMSIG(status)));
    if (WEXITSTATUS(status) == CHECK_EXIT_SKIPPED)
        _exit(CHECK_EXIT_SKIPPED);
    CHECK_EQ(WEXITSTATUS(status), EXIT_SUCCESS);
}

static inline void kill_child(pid_t child)
{
    CHECK_OK(kill(child, SIGKILL));
    CHECK_EQ(wait_status(child), SIGKILL);
}

#endif
