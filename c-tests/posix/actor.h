/*
 * An actor is a thread that makes one call at a time on request, so that a test can be written as
 * a straight sequence of who calls what. It uses bare futexes, not the primitives under test.
 */
#ifndef ACTOR_H
#define ACTOR_H

#include "check.h"

#include <linux/futex.h>
#include <stdatomic.h>

/* A sleep that lets other threads run, whatever their priority. */
enum { MOMENT_US = 20 };

typedef int (*action)(void *);

/* Makes an action of any function that takes one pointer and returns an int. */
#define ACTION(function) ((action)(function))

enum { ACTOR_IDLE, ACTOR_ASKED, ACTOR_CALLING };

struct actor {
    pthread_t thread;
    atomic_int id;
    atomic_int state;
    action call;
    void *argument;
    int result;
};

static inline void actor_set_state(struct actor *actor, int state)
{
    actor->state = state;
    syscall(SYS_futex, &actor->state, FUTEX_WAKE_PRIVATE, 2);
}

static inline void actor_await_state(struct actor *actor, int wanted)
{
    for (int seen; (seen = actor->state) != wanted;)
        syscall(SYS_futex, &actor->state, FUTEX_WAIT_PRIVATE, seen, NULL);
}

static inline void *actor_main(void *self)
{
    struct actor *actor = self;
    actor->id = gettid();
    for (;;) {
        actor_await_state(actor, ACTOR_ASKED);
        if (!actor->call)
            return NULL;
        actor->state = ACTOR_CALLING;
        actor->result = actor->call(actor->argument);
        actor_set_state(actor, ACTOR_IDLE);
    }
}

static inline void actor_start(struct actor *actor)
{
    actor->state = ACTOR_IDLE;
    actor->thread = start_thread(actor_main, actor);
}

/* Asks for a call and does not wait for it. */
static inline void actor_begin(struct actor *actor, action call, void *argument)
{
    actor->call = call;
    actor->argument = argument;
    actor_set_state(actor, ACTOR_ASKED);
}

/* Waits until the call in progress either sleeps (true) or returns (false). */
static inline bool actor_is_blocked(struct actor *actor)
{
    for (; actor->state != ACTOR_IDLE; sleep_us(MOMENT_US))
        if (actor->state == ACTOR_CALLING && is_asleep(actor->id))
            return actor->state == ACTOR_CALLING;
    return false;
}

/* Asks for a call, and tells whether it blocked. */
static inline bool actor_blocks(struct actor *actor, action call, void *argument)
{
    actor_begin(actor, call, argument);
    return actor_is_blocked(actor);
}

/* Waits for the call in progress and gives its result. */
static inline int actor_result(struct actor *actor)
{
    actor_await_state(actor, ACTOR_IDLE);
    return actor->result;
}

static inline int actor_call(struct actor *actor, action call, void *argument)
{
    actor_begin(actor, call, argument);
    return actor_result(actor);
}

/* Ends the thread, with whatever locks it holds. */
static inline void actor_stop(struct actor *actor)
{
    actor_begin(actor, NULL, NULL);
    join_thread(actor->thread);
}

/* The result of one call made by a thread that then ends. */
static inline int in_other_thread(action call, void *argument)
{
    struct actor actor;
    actor_start(&actor);
    int result = actor_call(&actor, call, argument);
    actor_stop(&actor);
    return result;
}

#endif
