/* Threads that move in step. An operation is one round of them all, counted by thread 0, which also
 * names the last round. Invariant: no thread runs ahead or is left behind. */
#include "workloads.h"

#include <semaphore.h>

static struct {
    _Atomic uint64_t round;
} OWN_LINE last = {UINT64_MAX};

static struct {
    mutex lock;
    condition changed;
    uint64_t arrivals;
    uint64_t rounds;
} OWN_LINE shared;

/* Inlined, so that `play` is no indirect call. A thread can finish a round only after thread 0 has
 * begun it, and therefore sees in time that it was the last. */
static inline __attribute__((always_inline)) void
play_rounds(struct worker *self, void (*play)(unsigned index, uint64_t round))
{
    for (uint64_t round = 0;; round++) {
        if (self->index == 0 && !running(self, round)) {
            last.round = round;
        }
        WAITING(self, play(self->index, round));
        if (last.round == round) {
            return;
        }
    }
}

/* Every workload here adds to `arrivals` once for each thread in each round. */
static struct measurement run_rounds(void (*body)(struct worker *), unsigned most_threads)
{
    if (settings.threads < 2 || settings.threads > most_threads) {
        fail("this workload cannot run on %u threads", settings.threads);
    }
    mutex_init(&shared.lock);
    condition_init(&shared.changed);
    struct measurement result = run_threads(body);
    REQUIRE(shared.arrivals == (last.round + 1) * settings.threads);
    return result;
}

static void take_turn(unsigned index, uint64_t round)
{
    mutex_lock(&shared.lock);
    while (shared.arrivals % 2 != index) {
        condition_wait(&shared.changed, &shared.lock);
    }
    REQUIRE(shared.arrivals == 2 * round + index);
    shared.arrivals++;
    condition_signal(&shared.changed);
    mutex_unlock(&shared.lock);
}

static void take_turns(struct worker *self)
{
    play_rounds(self, take_turn);
}

struct measurement run_ping_pong(void)
{
    return run_rounds(take_turns, 2);
}

/* The last to arrive wakes the others. */
static void gather(unsigned index, uint64_t round)
{
    (void)index;
    mutex_lock(&shared.lock);
    REQUIRE(shared.rounds == round);
    if (++shared.arrivals == (round + 1) * settings.threads) {
        shared.rounds++;
        condition_broadcast(&shared.changed);
    }
    while (shared.rounds == round) {
        condition_wait(&shared.changed, &shared.lock);
    }
    mutex_unlock(&shared.lock);
}

static void gather_repeatedly(struct worker *self)
{
    play_rounds(self, gather);
}

struct measurement run_broadcast(void)
{
    return run_rounds(gather_repeatedly, MOST_THREADS);
}

#ifdef PEER_POSIX
static struct {
    sem_t semaphore;
} OWN_LINE turns[2];

static void pass_token(unsigned index, uint64_t round)
{
    REQUIRE(sem_wait(&turns[index].semaphore) == 0);
    REQUIRE(shared.arrivals == 2 * round + index);
    shared.arrivals++;
    REQUIRE(sem_post(&turns[1 - index].semaphore) == 0);
}

static void pass_tokens(struct worker *self)
{
    play_rounds(self, pass_token);
}

struct measurement run_semaphore(void)
{
    REQUIRE(sem_init(&turns[0].semaphore, 0, 1) == 0);
    REQUIRE(sem_init(&turns[1].semaphore, 0, 0) == 0);
    return run_rounds(pass_tokens, 2);
}

/* Looking at a neighbour costs a cache miss, which in every round would rival the barrier. */
enum { ROUNDS_PER_CHECK = 16 };

static struct {
    pthread_barrier_t barrier;
} OWN_LINE meeting;

static struct {
    _Atomic uint64_t reached;
    uint64_t times_serial;
} OWN_LINE members[MOST_THREADS];

static void meet(unsigned index, uint64_t round)
{
    atomic_store_explicit(&members[index].reached, round, memory_order_relaxed);
    int status = pthread_barrier_wait(&meeting.barrier);
    REQUIRE(status == 0 || status == PTHREAD_BARRIER_SERIAL_THREAD);
    members[index].times_serial += status != 0;
    if (round % ROUNDS_PER_CHECK == 0) {
        REQUIRE(members[(index + 1) % settings.threads].reached >= round);
    }
}

static void meet_repeatedly(struct worker *self)
{
    play_rounds(self, meet);
    /* The one serial thread of each round answers for everybody's arrival. */
    mutex_lock(&shared.lock);
    shared.arrivals += members[self->index].times_serial * settings.threads;
    mutex_unlock(&shared.lock);
}

struct measurement run_barrier(void)
{
    REQUIRE(pthread_barrier_init(&meeting.barrier, NULL, settings.threads) == 0);
    return run_rounds(meet_repeatedly, MOST_THREADS);
}
#endif
