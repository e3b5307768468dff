/* Programs that are right under every legal schedule. Each also checks what its calls return. */
#include "scenario.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <threads.h>

enum { HOUR_MS = 3600000 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static volatile int count;
static int ends[2];

static void beside(void *(*other)(void *), void (*own)(void))
{
    pthread_t thread = start_thread(other, NULL);
    own();
    join_thread(thread);
}

static void *add_one(void *unused)
{
    CHECK_OK(pthread_mutex_lock(&mutex));
    count++;
    CHECK_OK(pthread_cond_broadcast(&changed));
    CHECK_OK(pthread_mutex_unlock(&mutex));
    return unused;
}

static void *sleep_for_an_hour(void *unused)
{
    long long start = now_ms();
    time_t seconds = time(NULL);
    CHECK_OK(sleep(HOUR_MS / 1000));
    CHECK_OK(poll(NULL, 0, HOUR_MS));
    CHECK(now_ms() - start >= 2 * HOUR_MS && time(NULL) - seconds >= 2 * HOUR_MS / 1000);
    return unused;
}

static void time_out_on_everything(void)
{
    sem_t empty;
    sem_init(&empty, 0, 0);
    struct timespec deadline = deadline_in(CLOCK_MONOTONIC, HOUR_MS);
    CHECK_ERRNO(sem_clockwait(&empty, CLOCK_MONOTONIC, &deadline), ETIMEDOUT);
    CHECK(now_ms() / 1000 >= deadline.tv_sec);

    CHECK_OK(pthread_mutex_lock(&mutex));
    deadline = deadline_in(CLOCK_REALTIME, HOUR_MS);
    while (pthread_cond_timedwait(&changed, &mutex, &deadline) != ETIMEDOUT)
        continue;
    CHECK(time(NULL) >= deadline.tv_sec);
    deadline = deadline_in(CLOCK_REALTIME, HOUR_MS);
    CHECK_EQ(pthread_mutex_timedlock(&mutex, &deadline), ETIMEDOUT);
    CHECK_EQ(pthread_mutex_timedlock(&mutex, &(struct timespec){0, -1}), EINVAL);
    CHECK_OK(pthread_mutex_unlock(&mutex));

    for (long long end = now_ms() + 50; now_ms() < end;)
        continue;
}

SCENARIO(long_waits)
{
    beside(sleep_for_an_hour, time_out_on_everything);
}

static void *work_until_told(void *unused)
{
    while (count == 0) {
        CHECK_OK(pthread_mutex_lock(&mutex));
        CHECK_OK(pthread_mutex_unlock(&mutex));
    }
    return unused;
}

SCENARIO(sleeper_beside_a_worker)
{
    pthread_t thread = start_thread(work_until_told, NULL);
    usleep(20000);
    count = 1;
    join_thread(thread);
}

static void *write_bytes(void *unused)
{
    for (int i = 0; i < 4; i++)
        CHECK_EQ(write(ends[1], "x", 1), 1);
    return unused;
}

static void read_in_every_way(void)
{
    char byte;
    CHECK_EQ(read(ends[0], &byte, 1), 1);
    CHECK_EQ(poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, -1), 1);
    CHECK_EQ(read(ends[0], &byte, 1), 1);

    fd_set set;
    FD_ZERO(&set);
    FD_SET(ends[0], &set);
    CHECK_EQ(select(ends[0] + 1, &set, NULL, NULL, NULL), 1);
    CHECK(FD_ISSET(ends[0], &set));
    CHECK_EQ(read(ends[0], &byte, 1), 1);

    struct epoll_event event = {.events = EPOLLIN};
    int instance = epoll_create1(0);
    CHECK_OK(epoll_ctl(instance, EPOLL_CTL_ADD, ends[0], &event));
    CHECK_EQ(epoll_wait(instance, &event, 1, -1), 1);
    CHECK_EQ(read(ends[0], &byte, 1), 1);

    CHECK_OK(read(ends[0], &byte, 0));
    struct timeval hour = {HOUR_MS / 1000, 0};
    CHECK_OK(select(ends[0] + 1, &set, NULL, NULL, &hour));
    CHECK(!FD_ISSET(ends[0], &set) && hour.tv_sec == 0);
    CHECK_OK(fcntl(ends[0], F_SETFL, O_NONBLOCK));
    CHECK_ERRNO(read(ends[0], &byte, 1), EAGAIN);
}

SCENARIO(pipes)
{
    CHECK_OK(pipe(ends));
    beside(write_bytes, read_in_every_way);
}

SCENARIO(sockets)
{
    CHECK_OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    beside(write_bytes, read_in_every_way);
}

static void read_through_stdio(void)
{
    char text[4];
    CHECK_EQ(fread(text, 1, sizeof text, fdopen(ends[0], "r")), sizeof text);
}

SCENARIO(blocks_inside_libc)
{
    CHECK_OK(pipe(ends));
    beside(write_bytes, read_through_stdio);
}

static void add_under_stdios_lock(void)
{
    flockfile(stdout);
    int before = count;
    add_one(NULL);
    CHECK_EQ(count, before + 1);
    funlockfile(stdout);
}

static void *do_the_same(void *unused)
{
    add_under_stdios_lock();
    return unused;
}

SCENARIO(stdio_locks)
{
    beside(do_the_same, add_under_stdios_lock);
}

static void *await_input(void *unused)
{
    char byte;
    FAIL("read gave %d", (int)read(ends[0], &byte, 1));
    return unused;
}

static void unlock(void *unused)
{
    (void)unused;
    CHECK_OK(pthread_mutex_unlock(&mutex));
}

static void *await_change(void *unused)
{
    CHECK_OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock, NULL);
    for (;;)
        CHECK_OK(pthread_cond_wait(&changed, &mutex));
    pthread_cleanup_pop(false);
    return unused;
}

static void *await_token(void *unused)
{
    sem_t empty;
    sem_init(&empty, 0, 0);
    FAIL("sem_wait gave %d", sem_wait(&empty));
    return unused;
}

static void *await_lock_asynchronously(void *lock)
{
    CHECK_OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    FAIL("the lock gave %d", pthread_rwlock_rdlock(lock));
    return NULL;
}

SCENARIO(cancellations)
{
    static pthread_rwlock_t taken = PTHREAD_RWLOCK_INITIALIZER;
    CHECK_OK(pthread_rwlock_wrlock(&taken));
    CHECK_OK(pipe(ends));
    void *(*waits[])(void *) = {await_input, await_change, await_token, await_lock_asynchronously};
    for (size_t i = 0; i < sizeof waits / sizeof *waits; i++) {
        pthread_t thread = start_thread(waits[i], &taken);
        CHECK_OK(pthread_cancel(thread));
        CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
    }
    add_one(NULL);
}

static void *join_while_holding(void *unused)
{
    CHECK_OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock, NULL);
    join_thread(start_thread(add_one, NULL));
    pthread_cleanup_pop(true);
    return unused;
}

SCENARIO(cancelled_join)
{
    pthread_t thread = start_thread(join_while_holding, NULL);
    CHECK_OK(pthread_cancel(thread));
    CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
}

static sem_t handled;
static sigset_t second_signal;

static void note_signal(int number)
{
    CHECK_EQ(number, SIGUSR1);
    CHECK_OK(sem_post(&handled));
}

static void *await_signals(void *unused)
{
    while (sem_wait(&handled) != 0)
        CHECK_EQ(errno, EINTR);
    for (int i = 0, number; i < 2; i++) {
        CHECK_OK(sigwait(&second_signal, &number));
        CHECK_EQ(number, SIGUSR2);
    }
    return unused;
}

SCENARIO(signals)
{
    sem_init(&handled, 0, 0);
    sigaddset(&second_signal, SIGUSR2);
    CHECK_OK(pthread_sigmask(SIG_BLOCK, &second_signal, NULL));
    CHECK_OK(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = note_signal}, NULL));
    pthread_t thread = start_thread(await_signals, NULL);
    CHECK_OK(pthread_kill(thread, SIGUSR1));
    CHECK_OK(pthread_kill(thread, SIGUSR2));
    CHECK_OK(kill(getpid(), SIGUSR2));
    join_thread(thread);
}

static void *await_handler(void *unused)
{
    while (sem_wait(&handled) != 0)
        CHECK_EQ(errno, EINTR);
    return add_one(unused);
}

SCENARIO(signal_beside_a_poller)
{
    sigset_t first_signal;
    sigemptyset(&first_signal);
    sigaddset(&first_signal, SIGUSR1);
    sem_init(&handled, 0, 0);
    signal(SIGUSR1, note_signal);
    pthread_t thread = start_thread(await_handler, NULL);
    CHECK_OK(pthread_sigmask(SIG_BLOCK, &first_signal, NULL));
    CHECK_OK(kill(getpid(), SIGUSR1));
    while (count == 0)
        sched_yield();
    join_thread(thread);
}

static void count_ticks(int number)
{
    CHECK_EQ(number, SIGALRM);
    count++;
}

static void *sleep_through_ticks(void *unused)
{
    while (count < 3)
        sleep(HOUR_MS / 1000);
    return unused;
}

SCENARIO(alarms)
{
    signal(SIGALRM, count_ticks);
    CHECK_EQ(alarm(600), 0);
    CHECK_EQ(sleep(1000), 400);
    CHECK_EQ(count, 1);
    struct itimerval every_minute = {{60, 0}, {60, 0}}, left;
    CHECK_OK(setitimer(ITIMER_REAL, &every_minute, NULL));
    run_thread(sleep_through_ticks);
    CHECK_OK(getitimer(ITIMER_REAL, &left));
    CHECK(left.it_interval.tv_sec == 60 && alarm(0) <= 60);
}

SCENARIO(alarm_inside_libc)
{
    CHECK_OK(pipe(ends));
    CHECK_OK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_ticks}, NULL));
    FILE *silent = fdopen(ends[0], "r");
    CHECK_OK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL));
    CHECK(getc(silent) == EOF && errno == EINTR && count > 0);
}

static void *read_signal(void *unused)
{
    struct signalfd_siginfo info;
    CHECK_EQ(read(signalfd(-1, &second_signal, 0), &info, sizeof info), sizeof info);
    return unused;
}

SCENARIO(signal_descriptor)
{
    sigaddset(&second_signal, SIGUSR2);
    CHECK_OK(pthread_sigmask(SIG_BLOCK, &second_signal, NULL));
    pthread_t thread = start_thread(read_signal, NULL);
    CHECK_OK(pthread_kill(thread, SIGUSR2));
    join_thread(thread);
}

static void init_mutex(int type, int robustness)
{
    pthread_mutexattr_t attr;
    CHECK_OK(pthread_mutexattr_init(&attr));
    CHECK_OK(pthread_mutexattr_settype(&attr, type));
    CHECK_OK(pthread_mutexattr_setrobust(&attr, robustness));
    CHECK_OK(pthread_mutex_init(&mutex, &attr));
}

static void *die_holding(void *unused)
{
    CHECK_OK(pthread_mutex_lock(&mutex));
    count = 1;
    sched_yield();
    return unused;
}

static void recover(void)
{
    int outcome = pthread_mutex_lock(&mutex);
    CHECK_EQ(outcome, count == 1 ? EOWNERDEAD : 0);
    if (outcome == EOWNERDEAD)
        CHECK_OK(pthread_mutex_consistent(&mutex));
    CHECK_EQ(pthread_mutex_lock(&mutex), EDEADLK);
    CHECK_OK(pthread_mutex_unlock(&mutex));
}

SCENARIO(robust_mutex)
{
    init_mutex(PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_ROBUST);
    beside(die_holding, recover);
}

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_barrier_t barrier;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static pthread_spinlock_t spin;
static int serial_threads, written;

static void initialise(void)
{
    add_one(NULL);
}

static void *use_everything(void *unused)
{
    CHECK_OK(pthread_once(&once, initialise));
    CHECK_EQ(count, 1);
    CHECK_OK(pthread_rwlock_wrlock(&rwlock));
    int before = written;
    sched_yield();
    written = before + 1;
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    bool is_serial = pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
    CHECK_OK(pthread_rwlock_rdlock(&rwlock));
    CHECK_EQ(written, 3);
    CHECK_OK(pthread_spin_lock(&spin));
    serial_threads += is_serial;
    CHECK_OK(pthread_spin_unlock(&spin));
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    return unused;
}

SCENARIO(every_primitive)
{
    CHECK_OK(pthread_barrier_init(&barrier, NULL, 3));
    CHECK_OK(pthread_spin_init(&spin, 0));
    pthread_t threads[] = {start_thread(use_everything, NULL), start_thread(use_everything, NULL)};
    use_everything(NULL);
    while (pthread_tryjoin_np(threads[0], NULL) == EBUSY)
        sched_yield();
    struct timespec deadline;
    do
        deadline = deadline_in(CLOCK_REALTIME, HOUR_MS);
    while (pthread_timedjoin_np(threads[1], NULL, &deadline) == ETIMEDOUT);
    CHECK_EQ(serial_threads, 1);
    CHECK_OK(pthread_barrier_destroy(&barrier));
}

static int c11_thread(void *unused)
{
    CHECK_OK(thrd_sleep(&(struct timespec){HOUR_MS / 1000, 0}, NULL));
    thrd_yield();
    add_one(unused);
    return -7;
}

SCENARIO(c11)
{
    struct timespec start, end;
    thrd_t thread;
    int result;
    CHECK_EQ(timespec_get(&start, TIME_UTC), TIME_UTC);
    CHECK_EQ(thrd_create(&thread, c11_thread, NULL), thrd_success);
    add_one(NULL);
    CHECK_EQ(thrd_join(thread, &result), thrd_success);
    CHECK_EQ(timespec_get(&end, TIME_UTC), TIME_UTC);
    CHECK(result == -7 && count == 2 && end.tv_sec - start.tv_sec >= HOUR_MS / 1000);
}

static pthread_key_t key;

static void add_at_the_end(void *unused)
{
    add_one(unused);
}

static void *set_key(void *unused)
{
    CHECK_OK(pthread_setspecific(key, &key));
    return unused;
}

static void check_count(void)
{
    CHECK_EQ(count, 3);
}

SCENARIO(main_ends_first)
{
    CHECK_OK(pthread_key_create(&key, add_at_the_end));
    atexit(check_count);
    CHECK_OK(pthread_detach(start_thread(set_key, NULL)));
    CHECK_OK(pthread_detach(start_thread(set_key, NULL)));
    pthread_exit(set_key(NULL));
}

SCENARIO(counts_its_cpus)
{
    cpu_set_t cpus;
    CHECK_OK(sched_getaffinity(0, sizeof cpus, &cpus));
    CHECK_EQ(CPU_COUNT(&cpus), atoi(getenv("CPUS")));
    beside(add_one, initialise);
}

/* Each writes its letter twice, with a point before each, and the line goes to the file $ORDERS. */

static char order[8];

static void *write_twice(void *letter)
{
    for (int i = 0; i < 2; i++) {
        pthread_testcancel();
        order[count++] = *(char *)letter;
    }
    return NULL;
}

SCENARIO(orders)
{
    pthread_t thread = start_thread(write_twice, "b");
    write_twice("a");
    join_thread(thread);
    fprintf(fopen(getenv("ORDERS"), "a"), "%s\n", order);
}

SCENARIO(alone)
{
    add_one(NULL);
}
