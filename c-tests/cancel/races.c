/*
 * Races pthread_cancel against calls that are about to succeed, and counts the results that were
 * lost: the call took effect, but never returned. Fails if any was.
 *
 * Usage: races [ROUNDS]. To measure the system's own library, from the top of the repository:
 *     cc -O2 -D_GNU_SOURCE -pthread -Ic-tests -Ic-tests/system c-tests/cancel/races.c -o races
 */
// test-timeout: 120
#include "victim.h"

#include <semaphore.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

enum { DEFAULT_ROUNDS = 500, LARGEST_PAGE = 65536 };

struct race {
    const char *name;
    const char *result;
    /* Makes `call` block. May be null. */
    void (*prepare)(void);
    /* Returns whether it got its result. */
    bool (*call)(void);
    /* Lets `call` succeed. */
    void (*enable)(void);
    /* Returns whether `call` took effect, and tidies up. */
    bool (*took_effect)(void);
};

static int pipe_ends[2], small_pipe[2], sockets[2];
static char page[LARGEST_PAGE];
static char fifo[64];
static int fifo_peer, next_descriptor;
static pid_t child;
static sem_t semaphore;

static bool has_input(int descriptor)
{
    int bytes;
    CHECK_OK(ioctl(descriptor, FIONREAD, &bytes));
    return bytes > 0;
}

/* Empties a pipe or socket, and tells whether it held anything. */
static bool drain(int descriptor)
{
    return has_input(descriptor) && read(descriptor, page, getpagesize()) > 0;
}

static bool read_call(void)
{
    char byte;
    return read(pipe_ends[0], &byte, 1) == 1;
}

static void read_enable(void)
{
    CHECK_EQ(write(pipe_ends[1], "x", 1), 1);
}

static bool read_took_effect(void)
{
    return !drain(pipe_ends[0]);
}

static void write_prepare(void)
{
    CHECK_EQ(write(small_pipe[1], page, getpagesize()), getpagesize());
}

static bool write_call(void)
{
    return write(small_pipe[1], "x", 1) == 1;
}

static void write_enable(void)
{
    CHECK_EQ(read(small_pipe[0], page, getpagesize()), getpagesize());
}

static bool write_took_effect(void)
{
    return drain(small_pipe[0]);
}

static bool recv_call(void)
{
    char byte;
    return recv(sockets[0], &byte, 1, 0) == 1;
}

static void recv_enable(void)
{
    CHECK_EQ(send(sockets[1], "x", 1, 0), 1);
}

static bool recv_took_effect(void)
{
    return !drain(sockets[0]);
}

static void open_prepare(void)
{
    next_descriptor = dup(STDERR_FILENO);
    CHECK_OK(close(next_descriptor));
}

static bool open_call(void)
{
    return open(fifo, O_RDONLY) >= 0;
}

static void open_enable(void)
{
    fifo_peer = open(fifo, O_RDWR);
    CHECK(fifo_peer >= 0);
}

/* The two opens share the next two descriptors between them, in either order. */
static bool open_took_effect(void)
{
    CHECK_OK(close(fifo_peer));
    return close(fifo_peer == next_descriptor ? next_descriptor + 1 : next_descriptor) == 0;
}

static void waitpid_prepare(void)
{
    child = in_child(pause_for_good, NULL);
}

static bool waitpid_call(void)
{
    return waitpid(child, NULL, 0) == child;
}

/* Returns once the child has died, without reaping it. */
static void waitpid_enable(void)
{
    siginfo_t status;
    CHECK_OK(kill(child, SIGKILL));
    waitid(P_PID, child, &status, WEXITED | WNOWAIT);
}

static bool waitpid_took_effect(void)
{
    return waitpid(child, NULL, 0) == -1;
}

static bool sem_wait_call(void)
{
    return sem_wait(&semaphore) == 0;
}

static void sem_wait_enable(void)
{
    CHECK_OK(sem_post(&semaphore));
}

static bool sem_wait_took_effect(void)
{
    return sem_trywait(&semaphore) == -1;
}

static const struct race races[] = {
    {"read", "bytes", NULL, read_call, read_enable, read_took_effect},
    {"write", "bytes", write_prepare, write_call, write_enable, write_took_effect},
    {"recv", "bytes", NULL, recv_call, recv_enable, recv_took_effect},
    {"open", "descriptors", open_prepare, open_call, open_enable, open_took_effect},
    {"waitpid", "children", waitpid_prepare, waitpid_call, waitpid_enable, waitpid_took_effect},
    {"sem_wait", "tokens", NULL, sem_wait_call, sem_wait_enable, sem_wait_took_effect},
};

static atomic_bool started;
static bool returned;

static int make_call(void *race)
{
    started = true;
    CHECK(((const struct race *)race)->call());
    returned = true;
    return pause_for_good(NULL);
}

/* Returns whether the call took effect. */
static bool run_round(const struct race *race, long round)
{
    struct victim victim;
    if (race->prepare)
        race->prepare();
    started = returned = false;
    victim_start(&victim, make_call, (void *)race);
    await_briskly(&started);

    /* One round in four cancels first, so that both orders are tried on any machine. */
    bool cancel_first = round % 4 == 0;
    if (cancel_first)
        CHECK_OK(pthread_cancel(victim.thread));
    race->enable();
    if (!cancel_first) {
        stagger(round / 4);
        CHECK_OK(pthread_cancel(victim.thread));
    }
    CHECK(was_cancelled(&victim));
    return race->took_effect();
}

static long run_race(const struct race *race, long rounds)
{
    long returns = 0;
    long lost = 0;
    for (long round = 0; round < rounds; round++) {
        bool took_effect = run_round(race, round);
        CHECK(took_effect || !returned);
        returns += returned;
        lost += took_effect && !returned;
    }
    printf("%-8s %9ld %9ld %9ld %9ld %s\n", race->name, rounds, returns, rounds - returns - lost,
           lost, race->result);
    fflush(stdout);
    return lost;
}

int main(int argc, char **argv)
{
    char *end = "";
    long rounds = argc > 1 ? strtol(argv[1], &end, 10) : DEFAULT_ROUNDS;
    if (argc > 2 || *end != '\0' || rounds <= 0)
        FAIL("usage: %s [ROUNDS]", argv[0]);

    /* A FIFO that has lost its name can still be opened through a descriptor of its path. */
    snprintf(fifo, sizeof fifo, "races-%d.fifo", getpid());
    CHECK_OK(mkfifo(fifo, 0600));
    int path = open(fifo, O_PATH);
    CHECK_OK(unlink(fifo));
    snprintf(fifo, sizeof fifo, "/proc/self/fd/%d", path);

    CHECK_OK(pipe(pipe_ends));
    CHECK_OK(pipe(small_pipe));
    CHECK_EQ(fcntl(small_pipe[1], F_SETPIPE_SZ, getpagesize()), getpagesize());
    CHECK_OK(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
    CHECK_OK(sem_init(&semaphore, false, 0));

    long lost = 0;
    printf("%-8s %9s %9s %9s %9s\n", "call", "rounds", "returned", "no effect", "lost");
    for (size_t i = 0; i < LENGTH(races); i++)
        lost += run_race(&races[i], rounds);
    return lost == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
