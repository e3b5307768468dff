/*
 * For SIZE seconds (2), threads that are niced, SCHED_BATCH, mostly confined to one CPU and stopped
 * at random contend for a lock or a condition. None may sleep on a free lock or a signalled
 * condition.
 *
 * Each round has a new lock and a new crew, which works in short spells. Later traffic would hide a
 * lost wake-up, so after each spell the workers finish their present call and rest. The watcher
 * then judges by what the kernel says of them, not by how long they take.
 */
#include "faults/locks.h"
#include "faults/tasks.h"
#include "scale.h"

#include <limits.h>
#include <linux/futex.h>
#include <sched.h>

enum {
    MOST_WORKERS = 6,
    SPELLS_PER_ROUND = 8,
    LONGEST_SPELL_US = 16000,
    LONGEST_STOP_US = 4000,
    /* About a context switch, so that the end of a hold preempts a thread inside its call. */
    BRIEF_HOLD_US = 8,
    MEAN_BURST = 300,
    SHORT_TIMEOUT_US = 300,
    ENDLESS_TIMEOUT_MS = 24 * 3600 * 1000,
    /* A courtesy nap is shorter than this, plus for a rwlock this share of the spell's age. */
    LONGEST_NAP_US = 1000,
    NAP_SHARE = 10,
    /* A worker that computes for this long after its spell will never finish. */
    LIVELOCK_US = 10000000,
};

/* A duel is two threads that only block, and are never stopped: nothing repairs a lost wake-up. */
enum workload { DUEL, LOCKING, READING_AND_WRITING, MOSTLY_READING, SIGNALLING };
enum manner { BLOCKING, ENDLESS_TIMEOUT, SHORT_TIMEOUT, TRYING, MANNERS };

static const struct scene {
    enum workload workload;
    enum lock_kind kind;
} scenes[] = {
    {DUEL, DEFAULT_MUTEX},
    {SIGNALLING, DEFAULT_MUTEX},
    {READING_AND_WRITING, RWLOCK},
    {DUEL, DEFAULT_MUTEX},
    {LOCKING, DEFAULT_MUTEX},
    {MOSTLY_READING, WRITER_FIRST_RWLOCK},
    {DUEL, DEFAULT_MUTEX},
    {SIGNALLING, RECURSIVE_MUTEX},
    {LOCKING, ROBUST_MUTEX},
    {DUEL, DEFAULT_MUTEX},
    {LOCKING, RECURSIVE_MUTEX},
    {MOSTLY_READING, RWLOCK},
    {DUEL, DEFAULT_MUTEX},
    {SIGNALLING, ROBUST_MUTEX},
    {READING_AND_WRITING, WRITER_FIRST_RWLOCK},
};

struct counts {
    long writes, reads, refusals, waits, signals;
};

static struct worker {
    _Alignas(64) struct task task;
    unsigned seed;
    /* A leader works in bursts and holds. The others come and go, at a lower priority. */
    bool leads;
    /* The phase that it has seen out. */
    atomic_int rested;
    atomic_int stop_us;
    /* While it waits on the condition, the number of the broadcast that must wake it; else 0. */
    atomic_long due_broadcast;
    struct counts counts;
} workers[MOST_WORKERS];

static struct {
    struct scene scene;
    int size, longest_hold_ns;
    bool on_one_cpu, only_blocking;
    cpu_set_t cpus;
} crew;

/* Odd during a spell. Workers rest on it with bare futex calls. */
static atomic_int phase;
static atomic_bool dismissed;

static struct lock lock;
static pthread_cond_t cond;
/* Guarded by the lock, and not atomic, so that they add no fences of their own. */
static struct worker *volatile writer;
static volatile long value, tokens, waiters, broadcasts = 1;

static struct counts totals;
static long rounds, quiet_points, stops;
static long long spell_start_us;
static _Thread_local unsigned seed;
static _Thread_local struct worker *me;

static int random_below(int limit)
{
    return rand_r(&seed) % limit;
}

/* Short times are as likely as long ones, by order of magnitude. */
static int random_us(int longest)
{
    return 1 + random_below(longest >> random_below(6));
}

static long long to_us(struct timespec time)
{
    return time.tv_sec > INT_MAX * 1000LL ? LLONG_MAX : time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static long long clock_us(clockid_t clock)
{
    return to_us(deadline_in(clock, 0));
}

static bool in_spell(void)
{
    return phase % 2;
}

static void next_phase(void)
{
    phase++;
    syscall(SYS_futex, &phase, FUTEX_WAKE_PRIVATE, INT_MAX);
}

/* The workers */

static void stop_here(int number)
{
    int saved_errno = errno, seen = phase;

    (void)number;
    if (seen % 2 && me != NULL)
        syscall(SYS_futex, &phase, FUTEX_WAIT_PRIVATE, seen,
                &(struct timespec){0, me->stop_us * 1000L});
    errno = saved_errno;
}

static enum manner random_manner(void)
{
    return crew.only_blocking || random_below(2) ? BLOCKING : random_below(MANNERS);
}

static struct timespec deadline_for(enum manner manner)
{
    return manner == ENDLESS_TIMEOUT ? deadline_in(CLOCK_REALTIME, ENDLESS_TIMEOUT_MS)
                                     : deadline_in_us(random_below(SHORT_TIMEOUT_US));
}

static bool acquire(enum manner manner)
{
    if (manner == BLOCKING)
        lock_acquire(&lock);
    else if (!(manner == TRYING ? lock_try(&lock) : lock_by(&lock, deadline_for(manner))))
        return false;
    return true;
}

static bool acquire_to_read(enum manner manner)
{
    int error;

    if (manner == BLOCKING) {
        error = pthread_rwlock_rdlock(&lock.rwlock);
    } else if (manner == TRYING) {
        error = pthread_rwlock_tryrdlock(&lock.rwlock);
    } else {
        struct timespec deadline = deadline_for(manner);
        error = pthread_rwlock_timedrdlock(&lock.rwlock, &deadline);
    }
    if (error != 0)
        CHECK_EQ(error, manner == TRYING ? EBUSY : ETIMEDOUT);
    return error == 0;
}

static void hold(bool slowly)
{
    if (slowly)
        syscall(SYS_nanosleep, &(struct timespec){0, random_below(crew.longest_hold_ns)}, NULL);
}

static void write_value(bool slowly)
{
    CHECK_EQ(writer, NULL);
    writer = me;
    long before = value;
    hold(slowly);
    value = before + 1;
    CHECK_EQ(writer, me);
    writer = NULL;
    me->counts.writes++;
}

static void read_value(bool slowly)
{
    CHECK_EQ(writer, NULL);
    long before = value;
    hold(slowly);
    CHECK_EQ(writer, NULL);
    CHECK_EQ(value, before);
    me->counts.reads++;
}

static void use_lock(bool slowly)
{
    enum workload workload = crew.scene.workload;
    enum manner manner = random_manner();
    bool reads = workload == MOSTLY_READING ? random_below(me->leads ? 2000 : 4) != 0
                                            : workload == READING_AND_WRITING && random_below(2);

    if (!(reads ? acquire_to_read(manner) : acquire(manner))) {
        CHECK(manner == TRYING || manner == SHORT_TIMEOUT);
        me->counts.refusals++;
        return;
    }
    if (lock.kind == RECURSIVE_MUTEX && random_below(4) == 0) {
        CHECK(acquire(random_manner()));
        lock_release(&lock);
    }
    if (lock.kind == RWLOCK && reads && random_below(4) == 0)
        read_once(&lock.rwlock);
    (reads ? read_value : write_value)(slowly);
    lock_release(&lock);
}

/* Every token comes with a wake-up, so nobody may stay asleep while there is one. */
static void give_token(void)
{
    bool to_all = random_below(8) == 0, inside = random_below(2);
    int (*wake)(pthread_cond_t *) = to_all ? pthread_cond_broadcast : pthread_cond_signal;

    lock_acquire(&lock);
    /* If every waiter has been woken already, one more signal could only hide a lost one. */
    if (waiters > 0 && tokens >= waiters) {
        lock_release(&lock);
        return;
    }
    tokens += waiters > 0;
    broadcasts += to_all;
    if (inside)
        CHECK_OK(wake(&cond));
    write_value(random_below(8) == 0);
    lock_release(&lock);
    if (!inside)
        CHECK_OK(wake(&cond));
    me->counts.signals++;
}

/* A wait that times out takes no token, as it must have used up no signal. */
static void take_token(void)
{
    enum manner manner = random_manner();
    struct timespec deadline = deadline_for(manner);
    int error = 0;

    lock_acquire(&lock);
    if (tokens == 0 && !dismissed) {
        waiters++;
        me->due_broadcast = broadcasts + 1;
        error = manner == BLOCKING ? pthread_cond_wait(&cond, &lock.mutex)
                                   : pthread_cond_timedwait(&cond, &lock.mutex, &deadline);
        me->due_broadcast = 0;
        waiters--;
        me->counts.waits++;
        CHECK(error == 0 || (error == ETIMEDOUT && manner >= SHORT_TIMEOUT));
    }
    tokens -= error == 0 && tokens > 0;
    write_value(random_below(16) == 0);
    lock_release(&lock);
}

static void step(void)
{
    if (crew.scene.workload == SIGNALLING && !me->leads) {
        take_token();
    } else if (crew.scene.workload == SIGNALLING) {
        give_token();
        for (int left = random_below(8); left > 0 && in_spell(); left--)
            use_lock(false);
        hold(random_below(2));
    } else if (me->leads) {
        int left = crew.scene.workload == DUEL ? MEAN_BURST : random_below(2 * MEAN_BURST);
        for (; left > 0 && in_spell(); left--)
            use_lock(false);
        if (in_spell())
            use_lock(true);
    } else {
        use_lock(random_below(64) == 0);
        if (in_spell())
            sched_yield();
    }
}

static void *work(void *self)
{
    me = self;
    seed = me->seed;
    CHECK_OK(sched_setaffinity(0, sizeof crew.cpus, &crew.cpus));
    CHECK_OK(prctl(PR_SET_TIMERSLACK, 1));
    /* The first leader keeps its policy, so that it preempts the others whenever it wakes. */
    if (me != workers) {
        CHECK_OK(sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0}));
        errno = 0;
        CHECK(nice(1 + random_below(10)) != -1 || errno == 0);
    }
    for (;;) {
        int seen = phase;
        if (dismissed)
            break;
        if (seen % 2) {
            step();
        } else {
            me->rested = seen;
            syscall(SYS_futex, &phase, FUTEX_WAIT_PRIVATE, seen, NULL);
        }
    }
    return NULL;
}

/* The watcher */

static bool is_resting(struct worker *worker)
{
    return worker->task.done || worker->rested == phase;
}

static void read_proc(struct worker *worker, const char *name, char *text, size_t size)
{
    char path[64];

    snprintf(path, sizeof path, "/proc/self/task/%d/%s", worker->task.id, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0 && !worker->task.done)
        SKIP("cannot open %s: %s", path, strerror(errno));
    ssize_t length = file < 0 ? 0 : read(file, text, size - 1);
    text[length > 0 ? length : 0] = '\0';
    if (file >= 0)
        CHECK_OK(close(file));
}

/* A number for the worker's present sleep, which differs for each; 0 if it is not asleep. */
static long sleep_number(struct worker *worker)
{
    static const char label[] = "\nvoluntary_ctxt_switches:";
    char status[8192];

    read_proc(worker, "status", status, sizeof status);
    char *switches = strstr(status, label);
    return strstr(status, "State:\tS") && switches ? 1 + atol(switches + strlen(label)) : 0;
}

/* The futex on which the worker sleeps, unless it is only napping or about to time out; else 0. */
static uintptr_t lasting_futex(struct worker *worker)
{
    char text[256];
    uintptr_t call, word, operation, timeout;

    read_proc(worker, "syscall", text, sizeof text);
    if (sscanf(text, "%lu %lx %lx %*x %lx", &call, &word, &operation, &timeout) != 4
        || call != SYS_futex || word == (uintptr_t)&phase)
        return 0;
    if (timeout == 0)
        return word;
    long long left = to_us(*(struct timespec *)timeout);
    if (left > 0 && (operation & FUTEX_CMD_MASK) != FUTEX_WAIT)
        left -= clock_us(operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC);
    if (is_rwlock(lock.kind))
        left -= (clock_us(CLOCK_MONOTONIC) - spell_start_us) / NAP_SHARE;
    return left > LONGEST_NAP_US ? word : 0;
}

/* No worker can be holding the lock, so only a wait that is owed no wake-up is in order. */
static void judge_sleeper(struct worker *worker, uintptr_t futex)
{
    long due = worker->due_broadcast;
    bool on_lock = due == 0 || futex - (uintptr_t)&lock < sizeof lock;

    if (on_lock || tokens > 0 || broadcasts >= due)
        FAIL("round %ld: worker %d of %d on %s sleeps on a %s (%s, first word %#x, %ld tokens)",
             rounds, (int)(worker - workers), crew.size, crew.on_one_cpu ? "one CPU" : "all CPUs",
             on_lock ? "free lock" : "signalled condition", kind_name(lock.kind),
             *(unsigned *)&lock.mutex, tokens);
}

/*
 * Whether nothing more will happen unaided. A worker in the same sleep on two passes slept all the
 * time between them, so there was a moment at which none was left to wake another.
 */
static bool judge_if_quiet(void)
{
    long sleeps[MOST_WORKERS] = {0};
    uintptr_t futexes[MOST_WORKERS] = {0};

    for (int i = 0; i < crew.size; i++) {
        struct worker *worker = &workers[i];
        if (!is_resting(worker)
            && !((sleeps[i] = sleep_number(worker)) && (futexes[i] = lasting_futex(worker))))
            return false;
    }
    for (int i = 0; i < crew.size; i++)
        if (sleeps[i] && sleep_number(&workers[i]) != sleeps[i])
            return false;
    for (int i = 0; i < crew.size; i++)
        if (sleeps[i])
            judge_sleeper(&workers[i], futexes[i]);
    return true;
}

static long long workers_cpu_us(void)
{
    return clock_us(CLOCK_PROCESS_CPUTIME_ID) - clock_us(CLOCK_THREAD_CPUTIME_ID);
}

static void await_quiet(void)
{
    long long before = workers_cpu_us();

    do {
        sleep_us(CHECK_POLL_US);
        if (workers_cpu_us() - before > LIVELOCK_US)
            FAIL("round %ld: a call on a %s never ends", rounds, kind_name(lock.kind));
    } while (!judge_if_quiet());
    quiet_points++;
}

static void run_spell(void)
{
    /* A signal makes a sleeper look at its lock again, so some spells go without. */
    bool with_stops = crew.scene.workload != DUEL && random_below(3) != 0;

    spell_start_us = clock_us(CLOCK_MONOTONIC);
    long long end = spell_start_us + random_us(LONGEST_SPELL_US);
    next_phase();
    for (long long left; (left = end - clock_us(CLOCK_MONOTONIC)) > 0;) {
        sleep_us(with_stops ? random_us(LONGEST_STOP_US / 4) : left);
        if (with_stops) {
            struct worker *victim = &workers[random_below(crew.size)];
            victim->stop_us = random_us(LONGEST_STOP_US);
            CHECK_OK(pthread_kill(victim->task.thread, SIGUSR1));
            stops++;
        }
    }
    next_phase();
    await_quiet();
}

static void choose_crew(void)
{
    crew.scene = scenes[rounds % (sizeof scenes / sizeof *scenes)];
    bool duel = crew.scene.workload == DUEL;
    crew.size = duel ? 2 : 2 + random_below(MOST_WORKERS - 1);
    crew.only_blocking = duel || random_below(3) == 0;
    crew.longest_hold_ns = 1000 * (BRIEF_HOLD_US + random_below(BRIEF_HOLD_US * (duel ? 1 : 4)));
    crew.on_one_cpu = random_below(4) != 0;
    CHECK_OK(sched_getaffinity(0, sizeof crew.cpus, &crew.cpus));
    if (crew.on_one_cpu) {
        int cpu = -1;
        for (int skip = random_below(CPU_COUNT(&crew.cpus)); skip >= 0;)
            skip -= CPU_ISSET(++cpu, &crew.cpus) != 0;
        CPU_ZERO(&crew.cpus);
        CPU_SET(cpu, &crew.cpus);
    }
}

static void dismiss_crew(void)
{
    dismissed = true;
    if (crew.scene.workload == SIGNALLING) {
        CHECK(lock_try(&lock));
        broadcasts++;
        lock_release(&lock);
        CHECK_OK(pthread_cond_broadcast(&cond));
        await_quiet();
    }
    next_phase();
    for (struct worker *worker = workers; worker < workers + crew.size; worker++) {
        join_thread(worker->task.thread);
        totals.writes += worker->counts.writes;
        totals.reads += worker->counts.reads;
        totals.refusals += worker->counts.refusals;
        totals.waits += worker->counts.waits;
        totals.signals += worker->counts.signals;
    }
    next_phase();
    dismissed = false;
}

static void run_round(void)
{
    choose_crew();
    lock_init(&lock, crew.scene.kind, PTHREAD_PROCESS_PRIVATE);
    cond_init(&cond, PTHREAD_PROCESS_PRIVATE);
    tokens = 0;
    for (int i = 0; i < crew.size; i++) {
        workers[i] = (struct worker){
            .seed = rand_r(&seed),
            .leads = i == 0 || (i > 1 && random_below(3) == 0),
            .rested = -1,
        };
        start_task(&workers[i].task, work, &workers[i]);
    }
    for (int i = 0; i < SPELLS_PER_ROUND; i++)
        run_spell();
    dismiss_crew();
    CHECK_EQ(value, totals.writes);
    CHECK(lock_try(&lock));
    lock_release(&lock);
    CHECK_OK(pthread_cond_destroy(&cond));
    lock_destroy(&lock);
}

int main(int argc, char **argv)
{
    long long end = now_ms() + 1000 * size_argument(argc, argv, 2);

    seed = getpid();
    handle_signal(SIGUSR1, stop_here);
    for (; now_ms() < end; rounds++)
        run_round();
    printf("%ld rounds, %ld quiet points, %ld stops, %ld writes, %ld reads, %ld refusals, "
           "%ld condition waits, %ld signals\n",
           rounds, quiet_points, stops, totals.writes, totals.reads, totals.refusals, totals.waits,
           totals.signals);
}
