/*
 * A writer holds readers back for less than a tenth of its own wait, even if it has overlapped with
 * one that waited far longer. The test reads the timeouts of a reader's naps, so delays cannot fail it.
 */
#include "locks.h"
#include "processor.h"
#include "tasks.h"

#include <linux/futex.h>

/* The old writer leaves just short of 2^29 ns, when it would have earned a window of 22 ms. */
enum { YOUNG_ARRIVES_MS = 490, OLD_LEAVES_MS = 520, WATCH_MS = 100, PROBE_US = 500 };

static struct lock lock;
static long long young_since_ms;
static atomic_bool is_over;

static void *write_in_vain(void *unused)
{
    CHECK(!lock_within(&lock, OLD_LEAVES_MS * 1000));
    return unused;
}

static void *keep_reading(void *unused)
{
    while (!is_over) {
        read_once(&lock.rwlock);
        sleep_us(CHECK_POLL_US);
    }
    return unused;
}

/* The reader's other system call, nanosleep, has an aligned pointer in the operation's place. */
static void check_nap(int number, siginfo_t *info, void *context)
{
    const struct timespec *end = (const struct timespec *)system_call_argument(context, 3);
    bool is_futex = (system_call_argument(context, 1) & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET;

    (void)number;
    (void)info;
    if (!was_in_system_call(context) || !is_futex || end == NULL)
        return;
    long long now = now_ms();
    long long left = end->tv_sec * 1000LL + end->tv_nsec / 1000000 - now;
    long long age = now - young_since_ms;
    if (left > age / 10 + 1)
        FAIL("a reader naps for %lld ms behind a writer that has waited %lld ms", left, age);
}

int main(void)
{
    struct sigaction action = {.sa_sigaction = check_nap, .sa_flags = SA_SIGINFO};
    struct task old;
    struct task young;
    struct task reader;

    CHECK_OK(sigaction(SIGUSR1, &action, NULL));
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    start_and_settle(&old, write_in_vain, NULL);
    sleep_us(YOUNG_ARRIVES_MS * 1000);
    young_since_ms = now_ms();
    start_blocked(&young, pass_through, &lock);
    finish_task(&old);

    start_task(&reader, keep_reading, NULL);
    for (long long end = now_ms() + WATCH_MS; now_ms() < end; sleep_us(PROBE_US))
        CHECK_OK(pthread_kill(reader.thread, SIGUSR1));
    is_over = true;
    finish_task(&reader);
    lock_release(&lock);
    finish_task(&young);
}
