/*
 * What the generators of random call sequences share. A generator keeps just enough of a model to
 * know which calls are legal, and never judges a result: it prints it, to be compared with glibc's.
 */
#ifndef SEQUENCE_H
#define SEQUENCE_H

#include "posix/actor.h"

#include <limits.h>

enum { THREADS = 3, NOBODY = -1, STEPS = 60 };

/* A number from 0 to `bound - 1`, decided by the seed. */
int below(int bound);
#define ONE_OF(...) ((int[]){__VA_ARGS__}[below(sizeof (int[]){__VA_ARGS__} / sizeof(int))])

/* A thread that is not blocked. There always is one. */
int any_idle_thread(void);
int blocked_threads(void);
bool is_blocked(int thread);

/* Has `thread` make a call that returns at once, and prints it with its result. */
#define CALL(thread, function, object) call(thread, #function, ACTION(function), (void *)(object))
int call(int thread, const char *name, action function, void *object);

/* Has `thread` make a call that should block, and later collects its result. */
#define BLOCK(thread, function, object) block(thread, #function, ACTION(function), (void *)(object))
void block(int thread, const char *name, action function, void *object);
int collect(int thread);
int collect_silently(int thread);

/* Ends a thread and starts another in its place. */
void replace(int thread);

/* Prints a call made by the main thread, with its result. */
#define SHOW(expression) show(#expression, expression)
int show(const char *text, int result);

/* The arguments of the next timed call: a deadline that has passed or is malformed. */
extern clockid_t chosen_clock;
extern struct timespec deadline;
void choose_deadline(bool may_be_negative);

/* Whether the threads run under SCHED_FIFO, which priority ceilings need. */
extern bool real_time;

void attribute_sequence(void);
void barrier_sequence(void);
void c11_sequence(void);
void cancel_state_sequence(void);
void cond_sequence(void);
void mutex_sequence(void);
void once_sequence(void);
void rwlock_sequence(void);
void semaphore_sequence(void);
void spin_sequence(void);

#endif
