/* Hangs in waits that the library does not serve, and programs that only look hung. */
#include "scenario.h"

#include <dlfcn.h>
#include <link.h>
#include <linux/futex.h>

static pthread_mutex_t registry = PTHREAD_MUTEX_INITIALIZER;
static int word;
static int ends[2];

static void *print_while_holding(void *unused)
{
    pthread_mutex_lock(&registry); /* @stream_lock */
    about_to_sleep();
    puts("never"); /* @stream_lock */
    return unused;
}

SCENARIO(stream_lock)
{
    flockfile(stdout);
    start_sleeper(print_while_holding, NULL);
    pthread_mutex_lock(&registry); /* @stream_lock */
}

static void *load_while_holding(void *unused)
{
    pthread_mutex_lock(&registry); /* @loader_lock */
    about_to_sleep();
    dlopen("libm.so.6", RTLD_NOW); /* @loader_lock */
    return unused;
}

static int enrol(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size;
    start_sleeper(load_while_holding, unused);
    return pthread_mutex_lock(&registry); /* @loader_lock */
}

SCENARIO(loader_lock)
{
    dl_iterate_phdr(enrol, NULL);
}

__attribute__((noinline)) static void sleep_on_word(void *limit)
{
    syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, limit); /* @raw_futex */
}

static void *await_word(void *limit)
{
    sleep_on_word(limit);
    return NULL;
}

SCENARIO(raw_futex)
{
    pthread_join(start_thread(await_word, NULL), NULL); /* @raw_futex */
}

SCENARIO(raw_futex_with_a_limit)
{
    struct timespec limit = {.tv_nsec = LONG_US * 1000L};

    join_thread(start_thread(await_word, &limit));
}

static void set_word(int signal)
{
    word = signal;
    syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1);
}

SCENARIO(raw_futex_and_a_handler)
{
    signal(SIGALRM, set_word);
    alarm(1);
    join_thread(start_thread(await_word, NULL));
}

static void *lock_and_unlock(void *unused)
{
    about_to_sleep();
    pthread_mutex_lock(&registry); /* @own_pipe */
    pthread_mutex_unlock(&registry);
    return unused;
}

static void read_while_holding(void)
{
    char byte;

    pthread_mutex_lock(&registry); /* @own_pipe */
    pthread_t waiter = start_sleeper(lock_and_unlock, NULL);
    CHECK_EQ(read(ends[0], &byte, 1), 1); /* @own_pipe */
    pthread_mutex_unlock(&registry);
    join_thread(waiter);
}

SCENARIO(own_pipe)
{
    CHECK_OK(pipe(ends));
    read_while_holding();
}

/* This process keeps both ends, so only the child's descriptor tells it from the last. */
SCENARIO(pipe_from_a_child)
{
    CHECK_OK(pipe(ends));
    if (fork() == 0) {
        sleep_us(LONG_US);
        _exit(write(ends[1], "!", 1) != 1);
    }
    read_while_holding();
}

static sem_t forks[3];

static void *dine(void *left)
{
    sem_wait(left); /* @philosophers */
    meet(3);
    sem_wait(&forks[((sem_t *)left - forks + 1) % 3]); /* @philosophers */
    return NULL;
}

static void seat_philosophers(void)
{
    for (int i = 0; i < 3; i++) {
        sem_init(&forks[i], 0, 1);
        sem_wait(&forks[i]);
        sem_post(&forks[i]);
    }
    for (int i = 0; i < 3; i++)
        start_thread(dine, &forks[i]);
}

SCENARIO(philosophers)
{
    seat_philosophers();
    pthread_exit(NULL);
}

SCENARIO(philosophers_and_a_heartbeat)
{
    seat_philosophers();
    for (;;)
        sleep_us(LONG_US);
}

static void *take_turn(void *own)
{
    sem_wait(own);
    meet(2);
    sem_wait(&forks[own == forks]);
    return NULL;
}

/* The waits form a cycle for a while, but these semaphores are not locks. */
SCENARIO(posted_by_a_third_thread)
{
    sem_init(&forks[0], 0, 1);
    sem_init(&forks[1], 0, 1);
    pthread_t threads[] = {start_thread(take_turn, &forks[0]), start_thread(take_turn, &forks[1])};
    sleep_us(LONG_US);
    for (int i = 0; i < 2; i++)
        sem_post(&forks[i]);
    for (int i = 0; i < 2; i++)
        join_thread(threads[i]);
}

static void open_gate(int signal)
{
    (void)signal;
    sem_post(&forks[0]);
}

static void *pass_gate(void *unused)
{
    while (sem_wait(&forks[0]) != 0)
        continue;
    return unused;
}

SCENARIO(gate_for_a_handler)
{
    sem_init(&forks[0], 0, 1);
    sem_wait(&forks[0]);
    signal(SIGALRM, open_gate);
    alarm(4);
    join_thread(start_thread(pass_gate, NULL));
}

/* This thread never calls the library. */
static void *load(void *unused)
{
    dlopen("libm.so.6", RTLD_NOW); /* @constructor_joins */
    return unused;
}

static int join_loader(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size;
    return pthread_join(start_thread(load, unused), NULL); /* @constructor_joins */
}

SCENARIO(constructor_joins)
{
    dl_iterate_phdr(join_loader, NULL);
}
