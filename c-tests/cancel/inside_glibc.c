/*
 * The cancellation points that stay inside glibc see heddle's requests and its disabled state,
 * and release what they hold.
 */
#include "victim.h"

#include <aio.h>
#include <threads.h>

static int ends[2];
static FILE *input, *output;

static int read_line(void *unused)
{
    (void)unused;
    char line[16];
    return fgets(line, sizeof line, input) ? strcmp(line, "line\n") : -1;
}

static int print_too_much(void *unused)
{
    (void)unused;
    /* With 64 KiB pages a pipe holds 1 MiB. */
    return fprintf(output, "%*s", 2 << 20, "");
}

static void check_unlocked(FILE *stream)
{
    CHECK_OK(ftrylockfile(stream));
    funlockfile(stream);
}

static void check_point(const char *name, action call, void *argument)
{
    CASE("%s", name);
    CHECK(acts_on_pending_request(call, argument));
    cancel_while_blocked(call, argument);
}

static int read_line_while_disabled(void *unused)
{
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    CHECK_OK(read_line(unused));
    record("read");
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL));
    return read_line(unused);
}

static void streams(void)
{
    check_point("fgets", read_line, NULL);
    check_unlocked(input);

    CASE("fgets while disabled");
    struct victim victim;
    victim_block(&victim, read_line_while_disabled, NULL);
    CHECK_OK(pthread_cancel(victim.thread));
    AWAIT(is_asleep(victim.id));
    CHECK_EQ(write(ends[1], "line\n", 5), 5);
    CHECK(was_cancelled(&victim));
    CHECK_TRAIL("read");

    check_point("fprintf", print_too_much, NULL);
    check_unlocked(output);
}

static int join(void *thread)
{
    return pthread_join(*(pthread_t *)thread, NULL);
}

static int timedjoin(void *thread)
{
    struct timespec far = deadline_in(CLOCK_REALTIME, 1000000);
    return pthread_timedjoin_np(*(pthread_t *)thread, NULL, &far);
}

static int clockjoin(void *thread)
{
    struct timespec far = deadline_in(CLOCK_MONOTONIC, 1000000);
    return pthread_clockjoin_np(*(pthread_t *)thread, NULL, CLOCK_MONOTONIC, &far);
}

static int c11_join(void *thread)
{
    return thrd_join(*(thrd_t *)thread, NULL);
}

static void joins(void)
{
    struct victim target;
    victim_block(&target, pause_for_good, NULL);
    check_point("pthread_join", join, &target.thread);
    check_point("pthread_timedjoin_np", timedjoin, &target.thread);
    check_point("pthread_clockjoin_np", clockjoin, &target.thread);
    check_point("thrd_join", c11_join, &target.thread);
    /* It is still joinable. */
    cancel_and_join(&target);
}

static int run_shell(void *unused)
{
    (void)unused;
    return system("exec sleep 100");
}

static void shell(void)
{
    check_point("system", run_shell, NULL);
    CHECK_ERRNO(waitpid(-1, NULL, WNOHANG), ECHILD);
}

static int suspend(void *request)
{
    const struct aiocb *requests[] = {request};
    return aio_suspend(requests, 1, NULL);
}

static void asynchronous_io(void)
{
    int channel[2];
    char byte;
    OK(pipe(channel));
    struct aiocb request = {.aio_fildes = channel[0], .aio_buf = &byte, .aio_nbytes = 1};
    request.aio_sigevent.sigev_notify = SIGEV_NONE;
    CHECK_OK(aio_read(&request));
    check_point("aio_suspend", suspend, &request);
    CHECK_EQ(write(channel[1], "x", 1), 1);
    CHECK_OK(suspend(&request));
    CHECK_EQ(aio_return(&request), 1);
}

int main(void)
{
    OK(pipe(ends));
    input = fdopen(ends[0], "r");
    output = fdopen(ends[1], "w");
    CHECK(input && output);
    streams();
    joins();
    shell();
    asynchronous_io();
    /* Flushing the stream at exit would block. */
    _exit(EXIT_SUCCESS);
}
