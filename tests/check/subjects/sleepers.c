/* Processes for `heddle inspect` to look at. Each says "ready" once it has settled. */
#include "scenario.h"

#include <linux/futex.h>
#include <sys/prctl.h>

enum { HOUR_MS = 3600000, CROWD = 1000 };

/* In a structure, so that the reports must tell each object from its neighbours. */
static struct {
    pthread_mutex_t plain, recursive, robust, inheriting, timed, guard;
    pthread_cond_t cond, shared_cond;
    pthread_rwlock_t written, read, shared_written;
    pthread_barrier_t barrier, shared_barrier;
    sem_t semaphore;
    pthread_once_t once;
    int word;
} the;

static pthread_t main_thread;

/* Runs until it is killed. */
static void linger(void)
{
    puts("ready");
    fflush(stdout);
    for (;;)
        sleep(HOUR_MS / 1000);
}

__attribute__((noinline)) static void await_word(void)
{
    about_to_sleep();
    for (;;)
        syscall(SYS_futex, &the.word, FUTEX_WAIT_PRIVATE, 0, NULL); /* @futex */
}

static void initialise_for_ever(void)
{
    await_word();
}

/* Leaves return addresses where the next call will have its variables. */
__attribute__((noinline)) static void litter(void)
{
    char text[64];

    snprintf(text, sizeof text, "%f", 0.1);
}

static void *wait_as_named(void *name)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, HOUR_MS);

    pthread_setname_np(pthread_self(), name);
#define NAMED(text) (strcmp(name, text) == 0 && (about_to_sleep(), true))
    if (NAMED("plain"))
        pthread_mutex_lock(&the.plain); /* @plain */
    if (NAMED("recursive"))
        pthread_mutex_lock(&the.recursive); /* @recursive */
    if (NAMED("robust"))
        pthread_mutex_lock(&the.robust); /* @robust */
    if (NAMED("inheriting"))
        pthread_mutex_lock(&the.inheriting); /* @inheriting */
    if (NAMED("timed"))
        pthread_mutex_timedlock(&the.timed, &deadline); /* @timed */
    while (NAMED("cond") && pthread_mutex_lock(&the.guard) == 0)
        pthread_cond_wait(&the.cond, &the.guard); /* @cond */
    while (NAMED("shared_cond") && pthread_mutex_lock(&the.guard) == 0)
        pthread_cond_wait(&the.shared_cond, &the.guard); /* @shared_cond */
    if (NAMED("reader"))
        pthread_rwlock_rdlock(&the.written); /* @reader */
    if (NAMED("writer"))
        pthread_rwlock_wrlock(&the.written); /* @writer */
    if (NAMED("late_writer"))
        pthread_rwlock_wrlock(&the.read); /* @late_writer */
    if (NAMED("shared_reader"))
        pthread_rwlock_rdlock(&the.shared_written); /* @shared_reader */
    if (NAMED("barrier"))
        pthread_barrier_wait(&the.barrier); /* @barrier */
    if (NAMED("shared_barrier"))
        pthread_barrier_wait(&the.shared_barrier); /* @shared_barrier */
    if (NAMED("semaphore"))
        sem_wait(&the.semaphore); /* @semaphore */
    if (NAMED("join"))
        pthread_join(main_thread, NULL); /* @join */
    if (NAMED("stream"))
        fputs("never", stderr); /* @stream */
    if (strcmp(name, "futex") == 0 || NAMED("once"))
        pthread_once(&the.once, initialise_for_ever); /* @once */
    FAIL("%s was woken", (char *)name);
}

static void hold_new(pthread_mutex_t *mutex, int (*set)(pthread_mutexattr_t *, int), int value)
{
    pthread_mutexattr_t attributes;

    CHECK_OK(pthread_mutexattr_init(&attributes));
    CHECK_OK(set(&attributes, value));
    CHECK_OK(pthread_mutex_init(mutex, &attributes));
    CHECK_OK(pthread_mutex_lock(mutex));
}

static void make_shared_objects(void)
{
    pthread_condattr_t cond;
    pthread_rwlockattr_t rwlock;
    pthread_barrierattr_t barrier;

    pthread_condattr_init(&cond);
    pthread_condattr_setpshared(&cond, PTHREAD_PROCESS_SHARED);
    CHECK_OK(pthread_cond_init(&the.shared_cond, &cond));
    pthread_rwlockattr_init(&rwlock);
    pthread_rwlockattr_setpshared(&rwlock, PTHREAD_PROCESS_SHARED);
    CHECK_OK(pthread_rwlock_init(&the.shared_written, &rwlock));
    pthread_barrierattr_init(&barrier);
    pthread_barrierattr_setpshared(&barrier, PTHREAD_PROCESS_SHARED);
    CHECK_OK(pthread_barrier_init(&the.shared_barrier, &barrier, 3));
}

SCENARIO(every_wait)
{
    static char *names[] = {
        "plain", "recursive", "robust", "inheriting", "timed", "cond", "shared_cond", "reader",
        "writer", "late_writer", "shared_reader", "barrier", "shared_barrier", "semaphore", "join",
        "stream", "futex", "once",
    };

    main_thread = pthread_self();
    hold_new(&the.plain, pthread_mutexattr_settype, PTHREAD_MUTEX_NORMAL);
    hold_new(&the.timed, pthread_mutexattr_settype, PTHREAD_MUTEX_ERRORCHECK);
    hold_new(&the.recursive, pthread_mutexattr_settype, PTHREAD_MUTEX_RECURSIVE);
    hold_new(&the.robust, pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST);
    hold_new(&the.inheriting, pthread_mutexattr_setprotocol, PTHREAD_PRIO_INHERIT);
    make_shared_objects();
    pthread_rwlock_wrlock(&the.written);
    pthread_rwlock_wrlock(&the.shared_written);
    pthread_rwlock_rdlock(&the.read);
    pthread_barrier_init(&the.barrier, NULL, 3);
    sem_init(&the.semaphore, 0, 0);
    flockfile(stderr);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        start_sleeper(wait_as_named, names[i]);
    linger();
}

static pthread_mutex_t links[CROWD];

static void *hold_and_await_previous(void *link)
{
    pthread_mutex_lock(link);
    about_to_sleep();
    pthread_mutex_lock((pthread_mutex_t *)link - 1);
    FAIL("the chain has moved");
}

SCENARIO(long_chain)
{
    pthread_mutex_lock(&links[0]);
    for (int i = 1; i < CROWD; i++)
        start_sleeper(hold_and_await_previous, &links[i]);
    linger();
}

static pthread_mutex_t *pair = links;

static void *take_both(void *first)
{
    pthread_mutex_lock(&pair[first != NULL]);
    AWAIT(pair[first == NULL].__data.__owner != 0);
    pthread_mutex_lock(&pair[first == NULL]); /* @cycle */
    FAIL("both were taken");
}

static void await_cycle(void)
{
    AWAIT(pair[0].__data.__lock == 2 && is_asleep(pair[1].__data.__owner));
    AWAIT(pair[1].__data.__lock == 2 && is_asleep(pair[0].__data.__owner));
}

static void *watch_cycle(void *unused)
{
    await_cycle();
    linger();
    return unused;
}

/* The main thread ends, after which /proc shows the memory only through the others. */
SCENARIO(cycle)
{
    start_thread(take_both, NULL);
    start_thread(take_both, pair);
    start_thread(watch_cycle, NULL);
    pthread_exit(NULL);
}

SCENARIO(cycle_of_processes)
{
    pair = shared_memory(2 * sizeof *pair);
    for (int i = 0; i < 2; i++) {
        hold_new(&pair[i], pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
        pthread_mutex_unlock(&pair[i]);
    }
    if (fork() == 0)
        take_both(pair);
    start_thread(take_both, NULL);
    watch_cycle(NULL);
}

/* Each lock has waiters and keeps changing hands, so a torn look would show a cycle. */
static void *contend(void *unused)
{
    for (unsigned turn = (unsigned)gettid();; turn++) {
        pthread_mutex_lock(&links[turn % 2]);
        sleep_us(10);
        pthread_mutex_unlock(&links[turn % 2]);
    }
    return unused;
}

SCENARIO(busy)
{
    for (int i = 0; i < 8; i++)
        start_thread(contend, NULL);
    linger();
}

__attribute__((noinline)) static void wait_among_litter(void)
{
    volatile char buffer[2000];

    buffer[0] = 0;
    about_to_sleep();
    while (buffer[0] == 0)
        syscall(SYS_futex, &the.word, FUTEX_WAIT_PRIVATE, 0, NULL);
}

static void handle(int signal)
{
    litter();
    wait_among_litter();
    FAIL("signal %d was handled", signal);
}

static void *signal_self(void *unused)
{
    signal(SIGUSR1, handle);
    raise(SIGUSR1);
    FAIL("%p returned", unused);
}

SCENARIO(in_a_handler)
{
    start_sleeper(signal_self, NULL);
    linger();
}

SCENARIO(secretive)
{
    CHECK_OK(prctl(PR_SET_DUMPABLE, 0));
    linger();
}

/* While it has this lease, whoever opens its source waits for the best part of a minute. */
SCENARIO(leasing_its_source)
{
    signal(SIGIO, SIG_IGN);
    CHECK_OK(fcntl(open(getenv("SOURCE"), O_RDWR), F_SETLEASE, F_WRLCK));
    linger();
}
