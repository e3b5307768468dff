#include "harness.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum { MICROSECOND = 1000, MILLISECOND = 1000 * MICROSECOND, SECOND = 1000 * MILLISECOND };

struct settings settings;
struct progress progress;

static struct worker workers[MOST_THREADS];
static unsigned worker_count;
static void (*worker_body)(struct worker *);
static atomic_uint started;
static atomic_bool measured_one;
static _Atomic uint64_t cpu_before[PHASES];
static timer_t phase_timer;

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _exit(1);
}

static uint64_t read_clock(clockid_t clock)
{
    struct timespec time;
    REQUIRE(clock_gettime(clock, &time) == 0);
    return (uint64_t)time.tv_sec * SECOND + time.tv_nsec;
}

uint64_t now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

/* The process's own clock is up to a tick behind for threads on other CPUs; theirs are exact. */
static uint64_t cpu_time(void)
{
    struct rusage children;
    REQUIRE(getrusage(RUSAGE_CHILDREN, &children) == 0);
    uint64_t total = (children.ru_utime.tv_sec + children.ru_stime.tv_sec) * SECOND
                     + (children.ru_utime.tv_usec + children.ru_stime.tv_usec) * MICROSECOND;
    for (unsigned i = 0; i < worker_count; i++) {
        total += read_clock(workers[i].cpu_clock);
    }
    return total;
}

bool enter_phase(struct worker *self, uint64_t done)
{
    enum phase phase = current_phase();
    while (self->phase < phase) {
        self->done_before[++self->phase] = done;
    }
    if (phase == MEASURING) {
        measured_one = true;
    }
    return phase != STOPPED;
}

/* How many low bits of a wait its bucket does not tell. */
static unsigned coarseness(uint64_t wait)
{
    return 63 - __builtin_clzll(wait >> FINE_BITS | 1);
}

void record_wait(struct worker *self, uint64_t began)
{
    uint64_t waited = now() - began;
    unsigned dropped = coarseness(waited);
    self->waits[(dropped << FINE_BITS) + (waited >> dropped)]++;
    if (waited > self->worst_wait) {
        self->worst_wait = waited;
    }
}

static uint64_t longest_in_bucket(unsigned bucket)
{
    unsigned dropped = bucket >> FINE_BITS == 0 ? 0 : (bucket >> FINE_BITS) - 1;
    return ((uint64_t)(bucket - (dropped << FINE_BITS) + 1) << dropped) - 1;
}

/* The length that at most one wait in a thousand exceeded, rounded up to the end of its bucket. */
static uint64_t tail_wait(void)
{
    uint64_t waits[BUCKETS] = {0};
    uint64_t all = 0;
    for (struct worker *worker = workers; worker < workers + worker_count; worker++) {
        for (unsigned bucket = 0; bucket < BUCKETS; bucket++) {
            waits[bucket] += worker->waits[bucket];
            all += worker->waits[bucket];
        }
    }
    unsigned bucket = BUCKETS - 1;
    for (uint64_t longer = 0; bucket > 0 && longer + waits[bucket] <= all / 1000; bucket--) {
        longer += waits[bucket];
    }
    return longest_in_bucket(bucket);
}

static void set_timer(unsigned milliseconds)
{
    /* Zero would disarm it. */
    uint64_t delay = (uint64_t)milliseconds * MILLISECOND + 1;
    struct itimerspec time = {.it_value = {delay / SECOND, delay % SECOND}};
    REQUIRE(timer_settime(phase_timer, 0, &time, NULL) == 0);
}

/* A signal handler, so that a single-threaded process can be measured in the same way. */
static void next_phase(int signal)
{
    (void)signal;
    int saved_errno = errno;
    enum phase phase = current_phase();
    if (started < worker_count || (phase == MEASURING && !measured_one)) {
        set_timer(1);
    } else {
        phase++;
        cpu_before[phase] = cpu_time();
        progress.began[phase] = now();
        progress.phase = phase;
        if (phase != STOPPED) {
            set_timer(settings.milliseconds[phase]);
        }
    }
    errno = saved_errno;
}

/* Deals the CPUs that the process may use round-robin. */
static void pin(unsigned index)
{
    cpu_set_t cpus;
    REQUIRE(sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    int cpu = -1;
    for (int turns = index % CPU_COUNT(&cpus); turns >= 0; turns--) {
        do {
            cpu++;
        } while (!CPU_ISSET(cpu, &cpus));
    }
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    REQUIRE(sched_setaffinity(0, sizeof cpus, &cpus) == 0);
}

/* Like the dark squares of a chessboard, so that pinning gives each CPU threads of both kinds. */
static bool is_to_be_niced(unsigned index)
{
    cpu_set_t cpus;
    REQUIRE(sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    return (index / CPU_COUNT(&cpus) + index % CPU_COUNT(&cpus)) % 2 != 0;
}

static void *run_worker(void *argument)
{
    enum { NICEST = 19 };
    struct worker *self = argument;
    if (settings.niced && is_to_be_niced(self->index)) {
        REQUIRE(setpriority(PRIO_PROCESS, gettid(), NICEST) == 0);
    }
    if (!settings.unpinned) {
        pin(self->index);
    }
    REQUIRE(pthread_getcpuclockid(pthread_self(), &self->cpu_clock) == 0);
    started++;
    /* Not a barrier: that is under test. */
    while (started < worker_count) {
        sched_yield();
    }
    worker_body(self);
    return NULL;
}

static struct measurement add_up(void)
{
    struct measurement total = {
        .elapsed = progress.began[TIMING_WAITS] - progress.began[MEASURING],
        .cpu = cpu_before[TIMING_WAITS] - cpu_before[MEASURING],
    };
    for (struct worker *worker = workers; worker < workers + worker_count; worker++) {
        total.operations += worker->done_before[TIMING_WAITS] - worker->done_before[MEASURING];
        total.operations_in_all_phases += worker->done_before[STOPPED];
        if (worker->worst_wait > total.worst_wait) {
            total.worst_wait = worker->worst_wait;
        }
    }
    uint64_t tail = tail_wait();
    total.tail_wait = tail < total.worst_wait ? tail : total.worst_wait;
    return total;
}

struct measurement run_threads(void (*body)(struct worker *))
{
    worker_body = body;
    worker_count = settings.threads != 0 ? settings.threads : 1;

    struct sigaction action = {.sa_handler = next_phase, .sa_flags = SA_RESTART};
    REQUIRE(sigaction(SIGALRM, &action, NULL) == 0);
    REQUIRE(timer_create(CLOCK_MONOTONIC, NULL, &phase_timer) == 0);

    /* The threads inherit the mask, which leaves the signal to this one. */
    sigset_t alarm;
    sigemptyset(&alarm);
    sigaddset(&alarm, SIGALRM);
    REQUIRE(pthread_sigmask(SIG_BLOCK, &alarm, NULL) == 0);
    for (unsigned i = 0; i < settings.threads; i++) {
        workers[i].index = i;
        REQUIRE(pthread_create(&workers[i].thread, NULL, run_worker, &workers[i]) == 0);
    }
    REQUIRE(pthread_sigmask(SIG_UNBLOCK, &alarm, NULL) == 0);
    set_timer(settings.milliseconds[WARMING]);

    if (settings.threads == 0) {
        run_worker(&workers[0]);
    }
    for (unsigned i = 0; i < settings.threads; i++) {
        REQUIRE(pthread_join(workers[i].thread, NULL) == 0);
    }
    return add_up();
}
