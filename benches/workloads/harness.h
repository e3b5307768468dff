/* Runs a workload's threads through timed phases, and counts what they do.
 *
 * A run warms up, measures throughput with no clock read in its threads, and only then times each
 * wait. The threads carry on from one phase to the next, so neither their start nor their end is
 * measured. */
#ifndef HARNESS_H
#define HARNESS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* Two cache lines, because processors fetch them in pairs. */
#define OWN_LINE __attribute__((aligned(128)))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define REQUIRE(condition) \
    (UNLIKELY(!(condition)) ? fail("%s:%d: %s is false", __FILE__, __LINE__, #condition) : (void)0)

enum { MOST_THREADS = 1024 };

/* Waits are counted by length, in 16 buckets for each power of two. */
enum { FINE_BITS = 4, BUCKETS = 64 << FINE_BITS };

enum phase { WARMING, MEASURING, TIMING_WAITS, STOPPED, PHASES };

struct settings {
    unsigned threads;         /* 0 keeps the process single-threaded */
    unsigned hold;            /* steps of work inside the lock */
    unsigned think;           /* steps of work outside it */
    unsigned writes;          /* percentage of rwlock operations */
    unsigned milliseconds[STOPPED];
    bool unpinned;
    bool niced;
};

struct worker {
    unsigned index;
    enum phase phase;                /* the last that this thread saw */
    uint64_t done_before[PHASES];    /* its operations before each phase */
    uint64_t worst_wait;             /* nanoseconds */
    pthread_t thread;
    clockid_t cpu_clock;
    uint32_t waits[BUCKETS];
} OWN_LINE;

struct measurement {
    uint64_t operations;
    uint64_t elapsed;    /* nanoseconds, as are the next three */
    uint64_t cpu;
    uint64_t tail_wait;  /* the 99.9th percentile */
    uint64_t worst_wait;
    uint64_t operations_in_all_phases;
};

struct progress {
    _Atomic enum phase phase;
    _Atomic uint64_t began[PHASES];
} OWN_LINE;

extern struct settings settings;
extern struct progress progress;

__attribute__((noreturn, cold, format(printf, 1, 2))) void fail(const char *format, ...);
uint64_t now(void);
__attribute__((cold)) bool enter_phase(struct worker *self, uint64_t done);
__attribute__((cold)) void record_wait(struct worker *self, uint64_t began);

/* Runs `body` on every thread until each has returned. */
struct measurement run_threads(void (*body)(struct worker *));

static inline enum phase current_phase(void)
{
    return atomic_load_explicit(&progress.phase, memory_order_acquire);
}

/* Whether to start another operation, having finished `done`. Only threads that call this count. */
static inline bool running(struct worker *self, uint64_t done)
{
    return UNLIKELY(current_phase() != self->phase) ? enter_phase(self, done) : true;
}

/* Runs a statement that may block, as one wait. A wait that lasts into the timed phase counts from
 * the start of that phase, so that a thread which starves throughout is not missed. */
#define WAITING(self, statement) \
    do { \
        if (UNLIKELY(current_phase() >= TIMING_WAITS)) { \
            uint64_t began = now(); \
            statement; \
            record_wait(self, began); \
        } else { \
            statement; \
            if (UNLIKELY(current_phase() >= TIMING_WAITS)) { \
                record_wait(self, progress.began[TIMING_WAITS]); \
            } \
        } \
    } while (0)

static inline uint64_t next_random(uint64_t state)
{
    return state * 6364136223846793005u + 1442695040888963407u;
}

/* Computes without touching memory. A step is a multiplication and an addition: four cycles. */
static inline void work(unsigned steps)
{
    /* Out of line, so that doing no work takes no jump. */
    if (UNLIKELY(steps != 0)) {
        uint64_t state = steps;
        for (unsigned step = 0; step < steps; step++) {
            state = next_random(state);
            __asm__ volatile("" : "+r"(state));
        }
    }
}

#endif
