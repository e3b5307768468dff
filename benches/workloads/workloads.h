/* Each workload sets up, runs its threads, and ends the program unless its invariant held. */
#ifndef WORKLOADS_H
#define WORKLOADS_H

#include "locks.h"

struct measurement run_mutex(void);
struct measurement run_short_mutex(void);
struct measurement run_rwlock(void);
struct measurement run_short_rwlock(void);
struct measurement run_ping_pong(void);
struct measurement run_buffer(void);
struct measurement run_broadcast(void);
struct measurement run_pool(void);

#ifdef PEER_POSIX
struct measurement run_recursive(void);
struct measurement run_semaphore(void);
struct measurement run_barrier(void);
struct measurement run_read(void);
struct measurement run_start(void);
#endif

/* Objects that a thread of a short-lived workload cycles through. */
enum { SHORT_LIVED_OBJECTS = 256 };

#endif
