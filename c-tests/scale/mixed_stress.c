/*
 * For SIZE seconds (2), threads use every primitive at random while they are signalled, cancelled
 * and replaced. They work in shifts. Each shift ends with every thread finishing unaided, so that a
 * lost wake-up is a hang rather than a delay, and then the books must balance.
 */
#include "faults/locks.h"
#include "faults/tasks.h"
#include "scale.h"

enum {
    THREADS = 8,
    STEPS_PER_SHIFT = 2000,
    CANCELS_PER_SHIFT = 8,
    SEATS = 2,
    TIMEOUT_US = 200,
    STEPS_PER_DAWDLE = 64,
    READS_PER_BURST = 100,
};

static struct guarded {
    struct lock lock;
    volatile long value;
    atomic_long updates;
} guarded[LOCK_KINDS];

/* Two pools of SEATS seats: one kept with a condition variable, and one with a semaphore. */
static pthread_mutex_t seat_mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t seat_freed = PTHREAD_COND_INITIALIZER;
static int free_seats = SEATS;
static sem_t tokens;
static atomic_int token_holders;

static int pipe_ends[2];
static atomic_long bytes_in_pipe;

static pthread_once_t once;
static atomic_int once_completions;

static pthread_barrier_t end_of_shift;
static atomic_int serial_threads;
static atomic_bool cancelling;
static atomic_long steps_taken;
static _Thread_local unsigned seed;

static int random_below(int limit)
{
    return rand_r(&seed) % limit;
}

static void dawdle_sometimes(void)
{
    if (random_below(STEPS_PER_DAWDLE) == 0)
        sleep_us(random_below(TIMEOUT_US));
}

static void update(void)
{
    struct guarded *item = &guarded[random_below(LOCK_KINDS)];

    if (random_below(2))
        lock_acquire(&item->lock);
    else if (!lock_within(&item->lock, random_below(TIMEOUT_US)))
        return;
    long before = item->value;
    if (item->lock.kind != SPIN_LOCK)
        dawdle_sometimes();
    item->value = before + 1;
    item->updates++;
    lock_release(&item->lock);
}

static void read_often(void)
{
    struct guarded *item = &guarded[random_below(2) ? RWLOCK : WRITER_FIRST_RWLOCK];

    for (int reads = random_below(READS_PER_BURST); reads >= 0; reads--) {
        CHECK_OK(pthread_rwlock_rdlock(&item->lock.rwlock));
        long before = item->value;
        if (reads == 0)
            dawdle_sometimes();
        if (item->lock.kind == RWLOCK)
            read_once(&item->lock.rwlock);
        CHECK_EQ(item->updates, before);
        lock_release(&item->lock);
    }
}

static void unlock_seats(void *unused)
{
    (void)unused;
    CHECK_OK(pthread_mutex_unlock(&seat_mutex));
}

static void wait_for_seat(void)
{
    struct timespec deadline = deadline_in_us(random_below(TIMEOUT_US));

    if (free_seats == 0 && random_below(2)) {
        int error = pthread_cond_timedwait(&seat_freed, &seat_mutex, &deadline);
        CHECK(error == 0 || error == ETIMEDOUT);
    }
    while (free_seats == 0)
        CHECK_OK(pthread_cond_wait(&seat_freed, &seat_mutex));
}

static void take_seat(void)
{
    CHECK_OK(pthread_mutex_lock(&seat_mutex));
    pthread_cleanup_push(unlock_seats, NULL);
    wait_for_seat();
    free_seats--;
    pthread_cleanup_pop(true);

    dawdle_sometimes();
    CHECK_OK(pthread_mutex_lock(&seat_mutex));
    CHECK(++free_seats <= SEATS);
    CHECK_OK(pthread_mutex_unlock(&seat_mutex));
    CHECK_OK(random_below(8) ? pthread_cond_signal(&seat_freed)
                             : pthread_cond_broadcast(&seat_freed));
}

static void take_token(void)
{
    semaphore_wait(&tokens);
    CHECK(++token_holders <= SEATS);
    dawdle_sometimes();
    token_holders--;
    CHECK_OK(sem_post(&tokens));
}

/* A cancelled call has no effect, so the count is exact. */
static void pass_byte(void)
{
    char byte = 0;

    bytes_in_pipe += write(pipe_ends[1], &byte, 1) == 1;
    bytes_in_pipe -= read(pipe_ends[0], &byte, 1) == 1;
}

static void initialise_slowly(void)
{
    usleep(TIMEOUT_US);
    once_completions++;
}

static void *work_shift(void *first_seed)
{
    static void (*const steps[])(void) = {update, update, read_often, take_seat, take_token,
                                          pass_byte};

    seed = (uintptr_t)first_seed;
    CHECK_OK(pthread_once(&once, initialise_slowly));
    CHECK_EQ(once_completions, 1);
    for (int i = 0; i < STEPS_PER_SHIFT || cancelling; i++) {
        steps[random_below(sizeof steps / sizeof *steps)]();
        steps_taken++;
    }
    serial_threads += barrier_wait(&end_of_shift);
    return NULL;
}

static void start_worker(struct task *worker)
{
    start_task(worker, work_shift, (void *)(uintptr_t)rand_r(&seed));
}

static void run_shift(void)
{
    struct task workers[THREADS];

    once = PTHREAD_ONCE_INIT;
    once_completions = serial_threads = 0;
    cancelling = true;
    for (int i = 0; i < THREADS; i++)
        start_worker(&workers[i]);
    for (int i = 0; i < CANCELS_PER_SHIFT; i++) {
        struct task *victim = &workers[random_below(THREADS)];
        CHECK_OK(pthread_kill(workers[random_below(THREADS)].thread, SIGUSR1));
        CHECK_OK(pthread_cancel(victim->thread));
        struct timespec limit = deadline_in(CLOCK_REALTIME, CHECK_PATIENCE_MS);
        void *result;
        CHECK_OK(pthread_timedjoin_np(victim->thread, &result, &limit));
        CHECK_EQ(result, PTHREAD_CANCELED);
        start_worker(victim);
        sleep_us(random_below(TIMEOUT_US));
    }
    cancelling = false;
    for (int i = 0; i < THREADS; i++)
        finish_task(&workers[i]);
}

static void check_books(void)
{
    int value;
    char byte;

    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++) {
        CHECK_EQ(guarded[kind].value, guarded[kind].updates);
        CHECK(lock_try(&guarded[kind].lock));
        lock_release(&guarded[kind].lock);
    }
    CHECK_EQ(free_seats, SEATS);
    CHECK_OK(sem_getvalue(&tokens, &value));
    CHECK_EQ(value, SEATS);
    CHECK_EQ(serial_threads, 1);
    while (read(pipe_ends[0], &byte, 1) == 1)
        bytes_in_pipe--;
    CHECK_EQ(bytes_in_pipe, 0);
}

/* New locks take other paths than ones that have seen contention, so some are renewed. */
static void renew_some_locks(void)
{
    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++) {
        if (random_below(2)) {
            lock_destroy(&guarded[kind].lock);
            lock_init(&guarded[kind].lock, kind, PTHREAD_PROCESS_PRIVATE);
        }
    }
}

int main(int argc, char **argv)
{
    long long end = now_ms() + 1000 * size_argument(argc, argv, 2);
    long shifts = 1;

    seed = getpid();
    handle_signal(SIGUSR1, do_nothing);
    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++)
        lock_init(&guarded[kind].lock, kind, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(sem_init(&tokens, 0, SEATS));
    CHECK_OK(pipe2(pipe_ends, O_NONBLOCK));
    barrier_init(&end_of_shift, THREADS, PTHREAD_PROCESS_PRIVATE);

    run_shift();
    check_books();
    long before = memory_kib();
    for (; now_ms() < end; shifts++) {
        renew_some_locks();
        run_shift();
        check_books();
    }
    check_no_growth(before);
    printf("%ld steps, %ld cancellations\n", (long)steps_taken, shifts * CANCELS_PER_SHIFT);
}
