/*
 * What the lecture programs use to start threads, check results and force an interleaving.
 * It is built on atomics and polling, so the only locks in a program are the lecture's own.
 */
#ifndef LECTURE_H
#define LECTURE_H

#include "check.h"

#include <sched.h>
#include <stdatomic.h>

enum {
    MAX_WORKERS = 16,
    MAX_ITEMS = 4096,
    SETTLE_US = 30000, /* long enough for a thread that is wrongly awake to show it */
    YIELD_EVERY = 50,
};

/* Workers: threads that run routine(index). Only the main thread starts and joins them. */

struct worker {
    pthread_t thread;
    void (*routine)(int index);
    int index;
    _Atomic pid_t id;
    atomic_bool finished;
};

static struct worker workers[MAX_WORKERS];
static int worker_count;

static inline void *worker_main(void *argument)
{
    struct worker *worker = argument;

    worker->id = gettid();
    worker->routine(worker->index);
    worker->finished = true;
    return NULL;
}

static inline struct worker *start_worker(void (*routine)(int), int index)
{
    CHECK(worker_count < MAX_WORKERS);
    struct worker *worker = &workers[worker_count++];
    *worker = (struct worker){.routine = routine, .index = index};
    worker->thread = start_thread(worker_main, worker);
    return worker;
}

static inline void start_workers(void (*routine)(int), int count)
{
    for (int index = 0; index < count; index++)
        start_worker(routine, index);
}

static inline void join_workers(void)
{
    for (int i = 0; i < worker_count; i++)
        join_thread(workers[i].thread);
    worker_count = 0;
}

/* Checks that the worker goes to sleep and does not finish. */
static inline void check_blocked(struct worker *worker)
{
    AWAIT(worker->finished || is_asleep(worker->id));
    sleep_us(SETTLE_US);
    CHECK(!worker->finished);
}

/* Checks that show a lock failing, even on one CPU. */

/* Adds one, now and then giving up the CPU halfway, so that a race is sure to lose updates. */
static inline void slow_increment(volatile long *counter)
{
    long value = *counter;

    if (value % YIELD_EVERY == 0)
        sched_yield();
    *counter = value + 1;
}

/* Stays in a section for a moment, and checks that at most `limit` threads are in it. */
static inline void occupy(atomic_int *occupants, int limit)
{
    int arrived = ++*occupants;

    if (arrived > limit)
        FAIL("%d threads are inside, where %d are allowed", arrived, limit);
    sched_yield();
    --*occupants;
}

static atomic_int readers_inside;
static atomic_int writers_inside;

static inline void read_data(void)
{
    readers_inside++;
    sched_yield();
    CHECK_EQ(writers_inside, 0);
    readers_inside--;
}

static inline void write_data(void)
{
    CHECK_EQ(++writers_inside, 1);
    sched_yield();
    CHECK_EQ(readers_inside, 0);
    writers_inside--;
}

static atomic_int receipts[MAX_ITEMS];

static inline void receive_item(int item)
{
    CHECK(item >= 0 && item < MAX_ITEMS);
    receipts[item]++;
}

static inline void check_each_received_once(int items)
{
    for (int item = 0; item < items; item++) {
        if (receipts[item] != 1)
            FAIL("item %d was received %d times", item, receipts[item]);
    }
    printf("each of %d items arrived once\n", items);
}

/* Flawed programs. The variable FLAW says what becomes of the flaw. */

static enum {
    FLAW_CONFIRM, /* unset: force the interleaving, confirm its effect and exit with 0 */
    FLAW_FORCE,   /* "force": force it, then really hang or fail */
    FLAW_NATURAL, /* "natural": force nothing; hang or fail only if the flaw happens to bite */
} flaw_mode;

__attribute__((constructor)) static void read_flaw_mode(void)
{
    const char *value = getenv("FLAW");

    if (value == NULL)
        flaw_mode = FLAW_CONFIRM;
    else if (strcmp(value, "force") == 0)
        flaw_mode = FLAW_FORCE;
    else if (strcmp(value, "natural") == 0)
        flaw_mode = FLAW_NATURAL;
    else
        FAIL("FLAW=%s: expected force or natural", value);
    /* A program that hangs or fails has then shown all that it printed. */
    setvbuf(stdout, NULL, _IOLBF, 0);
}

static inline bool forcing(void)
{
    return flaw_mode != FLAW_NATURAL;
}

/* Holds this thread back until the condition holds, as an unlucky scheduler might. */
#define FORCE(condition) AWAIT(!forcing() || (condition))

/* Ends the program at the point where the flaw has taken effect. */
static inline void flaw_bites(const char *effect)
{
    printf("the flaw: %s\n", effect);
    _exit(flaw_mode == FLAW_CONFIRM ? EXIT_SUCCESS : EXIT_FAILURE);
}

/* Joins the workers, or when confirming a flaw, checks that exactly `stuck` of them never end. */
static inline void join_or_confirm_stuck(int stuck, const char *effect)
{
    if (flaw_mode != FLAW_CONFIRM) {
        join_workers();
        return;
    }
    int running;
    long long limit = now_ms() + CHECK_PATIENCE_MS;
    do {
        sleep_us(2 * SETTLE_US);
        running = 0;
        for (int i = 0; i < worker_count; i++)
            running += !workers[i].finished;
    } while (running > stuck && now_ms() < limit);
    CHECK_EQ(running, stuck);
    flaw_bites(effect);
}

/* The exit status of a flawed program that reaches its end, which it must not when forced. */
static inline int flaw_missed(void)
{
    CHECK(!forcing());
    puts("the flaw did not bite this time");
    return EXIT_SUCCESS;
}

#endif
