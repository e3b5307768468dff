/* A victim is a thread that runs one function under a cleanup handler, so as to be cancelled. */
#ifndef VICTIM_H
#define VICTIM_H

#include "posix/expect.h"

#include "trail.h"

struct victim {
    pthread_t thread;
    atomic_int id;
    action call;
    void *argument;
    /* Whether the victim makes a request against itself before the call. */
    bool pending;
    atomic_bool returned;
    int result;
    int cleanups;
};

static inline void count_cleanup(void *victim)
{
    ((struct victim *)victim)->cleanups++;
}

static inline void *victim_main(void *self)
{
    struct victim *victim = self;
    pthread_cleanup_push(count_cleanup, victim);
    if (victim->pending)
        OK(pthread_cancel(pthread_self()));
    victim->id = gettid();
    victim->result = victim->call(victim->argument);
    victim->returned = true;
    pthread_cleanup_pop(false);
    return NULL;
}

static inline void victim_start(struct victim *victim, action call, void *argument)
{
    *victim = (struct victim){.call = call, .argument = argument};
    victim->thread = start_thread(victim_main, victim);
}

/* Returns when the victim sleeps in its call. */
static inline void victim_block(struct victim *victim, action call, void *argument)
{
    victim_start(victim, call, argument);
    AWAIT(victim->returned || is_asleep(victim->id));
    CHECK(!victim->returned);
}

/* Joins the victim and tells whether it was cancelled, in which case its handler ran once. */
static inline bool was_cancelled(struct victim *victim)
{
    bool cancelled = join_thread(victim->thread) == PTHREAD_CANCELED;
    /* glibc reports a late asynchronous request even if the function has returned. */
    if (!victim->returned)
        CHECK_EQ(victim->cleanups, cancelled);
    return cancelled && !victim->returned;
}

static inline void cancel_and_join(struct victim *victim)
{
    CHECK_OK(pthread_cancel(victim->thread));
    CHECK(was_cancelled(victim));
}

/* Whether a call that starts with a request pending is cancelled. */
static inline bool acts_on_pending_request(action call, void *argument)
{
    struct victim victim = {.call = call, .argument = argument, .pending = true};
    victim.thread = start_thread(victim_main, &victim);
    return was_cancelled(&victim);
}

static inline void cancel_while_blocked(action call, void *argument)
{
    struct victim victim;
    victim_block(&victim, call, argument);
    cancel_and_join(&victim);
}

static inline int pause_for_good(void *unused)
{
    (void)unused;
    while (pause() == -1)
        continue;
    return 0;
}

static inline int wait_on_cond_for_good(void *unused)
{
    (void)unused;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    OK(pthread_mutex_lock(&mutex));
    return pthread_cond_wait(&cond, &mutex);
}

/* Spins for a time that differs from round to round, so that a race is tried at every offset. */
static inline void stagger(long round)
{
    for (volatile long turns = round % 64 * (round % 5 ? 40 : 1000); turns > 0; turns--)
        continue;
}

/* Waits for a flag, and usually sees it within a moment of its being set. */
static inline void await_briskly(atomic_bool *flag)
{
    for (int turns = 0; !*flag; turns++)
        if (turns > 100000)
            sleep_us(1);
}

#endif
