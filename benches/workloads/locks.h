/* The locks under test, behind one set of names. Each macro ends the program if its call fails. */
#ifndef LOCKS_H
#define LOCKS_H

#include "harness.h"

/* For peers whose objects need no destroying. A program that is written for POSIX makes the call
 * all the same, so they pay for it, but for no work in it. */
extern void (*const volatile do_nothing)(void *);

#if defined PEER_NSYNC

#include <nsync.h>

typedef nsync_mu mutex;
typedef nsync_cv condition;
typedef nsync_mu rwlock;

#define mutex_init(m) nsync_mu_init(m)
#define mutex_destroy(m) do_nothing(m)
#define mutex_lock(m) nsync_mu_lock(m)
#define mutex_unlock(m) nsync_mu_unlock(m)
#define condition_init(c) nsync_cv_init(c)
#define condition_destroy(c) do_nothing(c)
#define condition_wait(c, m) nsync_cv_wait(c, m)
#define condition_signal(c) nsync_cv_signal(c)
#define condition_broadcast(c) nsync_cv_broadcast(c)
#define rwlock_init(l) nsync_mu_init(l)
#define rwlock_destroy(l) do_nothing(l)
#define read_lock(l) nsync_mu_rlock(l)
#define read_unlock(l) nsync_mu_runlock(l)
#define write_lock(l) nsync_mu_lock(l)
#define write_unlock(l) nsync_mu_unlock(l)

#define MUTEX_CALL nsync_mu_lock
#define CONDITION_CALL nsync_cv_wait
#define RWLOCK_CALL nsync_mu_rlock

#elif defined PEER_PARKING_LOT

/* compare/parking.rs loads this build as a library and fills the table. A call through it costs
 * what a call into a shared library costs the other peers. Each object fits one word. */
typedef uintptr_t mutex;
typedef uintptr_t condition;
typedef uintptr_t rwlock;

struct lock_table {
    void (*mutex_init)(mutex *);
    void (*mutex_lock)(mutex *);
    void (*mutex_unlock)(mutex *);
    void (*condition_init)(condition *);
    void (*condition_wait)(condition *, mutex *);
    void (*condition_signal)(condition *);
    void (*condition_broadcast)(condition *);
    void (*rwlock_init)(rwlock *);
    void (*read_lock)(rwlock *);
    void (*read_unlock)(rwlock *);
    void (*write_lock)(rwlock *);
    void (*write_unlock)(rwlock *);
};

extern struct lock_table lock_table;

#define mutex_init(m) lock_table.mutex_init(m)
#define mutex_destroy(m) do_nothing(m)
#define mutex_lock(m) lock_table.mutex_lock(m)
#define mutex_unlock(m) lock_table.mutex_unlock(m)
#define condition_init(c) lock_table.condition_init(c)
#define condition_destroy(c) do_nothing(c)
#define condition_wait(c, m) lock_table.condition_wait(c, m)
#define condition_signal(c) lock_table.condition_signal(c)
#define condition_broadcast(c) lock_table.condition_broadcast(c)
#define rwlock_init(l) lock_table.rwlock_init(l)
#define rwlock_destroy(l) do_nothing(l)
#define read_lock(l) lock_table.read_lock(l)
#define read_unlock(l) lock_table.read_unlock(l)
#define write_lock(l) lock_table.write_lock(l)
#define write_unlock(l) lock_table.write_unlock(l)

#define MUTEX_CALL lock_table.mutex_lock
#define CONDITION_CALL lock_table.condition_wait
#define RWLOCK_CALL lock_table.read_lock

#else

#define PEER_POSIX

typedef pthread_mutex_t mutex;
typedef pthread_cond_t condition;
typedef pthread_rwlock_t rwlock;

#define mutex_init(m) REQUIRE(pthread_mutex_init(m, NULL) == 0)
#define mutex_destroy(m) REQUIRE(pthread_mutex_destroy(m) == 0)
#define mutex_lock(m) REQUIRE(pthread_mutex_lock(m) == 0)
#define mutex_unlock(m) REQUIRE(pthread_mutex_unlock(m) == 0)
#define condition_init(c) REQUIRE(pthread_cond_init(c, NULL) == 0)
#define condition_destroy(c) REQUIRE(pthread_cond_destroy(c) == 0)
#define condition_wait(c, m) REQUIRE(pthread_cond_wait(c, m) == 0)
#define condition_signal(c) REQUIRE(pthread_cond_signal(c) == 0)
#define condition_broadcast(c) REQUIRE(pthread_cond_broadcast(c) == 0)
#define rwlock_init(l) REQUIRE(pthread_rwlock_init(l, NULL) == 0)
#define rwlock_destroy(l) REQUIRE(pthread_rwlock_destroy(l) == 0)
#define read_lock(l) REQUIRE(pthread_rwlock_rdlock(l) == 0)
#define read_unlock(l) REQUIRE(pthread_rwlock_unlock(l) == 0)
#define write_lock(l) REQUIRE(pthread_rwlock_wrlock(l) == 0)
#define write_unlock(l) REQUIRE(pthread_rwlock_unlock(l) == 0)

#define MUTEX_CALL pthread_mutex_lock
#define CONDITION_CALL pthread_cond_wait
#define RWLOCK_CALL pthread_rwlock_rdlock

#endif
#endif
