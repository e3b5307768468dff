/* What a library costs a program that is not using its locks. */
#include "workloads.h"

#ifdef PEER_POSIX

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

/* An operation is about the cheapest cancellation point there is. */
static void read_zeros(struct worker *self)
{
    int zeros = open("/dev/zero", O_RDONLY);
    REQUIRE(zeros >= 0);
    for (uint64_t done = 0; running(self, done); done++) {
        char byte = 1;
        WAITING(self, REQUIRE(read(zeros, &byte, 1) == 1));
        REQUIRE(byte == 0);
    }
    close(zeros);
}

struct measurement run_read(void)
{
    return run_threads(read_zeros);
}

/* The child inherits the environment, and with it whatever is preloaded here. */
static void start_child(void)
{
    char *arguments[] = {"workloads", "--exit", NULL};
    pid_t child;
    int status;
    REQUIRE(posix_spawn(&child, "/proc/self/exe", NULL, NULL, arguments, environ) == 0);
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

/* An operation is the whole life of a process that returns from `main` at once. */
static void start_children(struct worker *self)
{
    for (uint64_t done = 0; running(self, done); done++) {
        WAITING(self, start_child());
    }
}

struct measurement run_start(void)
{
    return run_threads(start_children);
}

#endif
