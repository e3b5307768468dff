/*
 * Zeroed memory is a default object. A mutex has its word, owner and kind where glibc has them, and
 * they mean the same to a program that reads or writes them.
 */
#include "gate.h"
#include "tasks.h"

enum { WORD_OFFSET = 0, OWNER_OFFSET = 8, KIND_OFFSET = 16, TYPE_BITS = 3, WAITERS = 3 };

static int field(const pthread_mutex_t *mutex, size_t offset)
{
    int value;

    memcpy(&value, (const char *)mutex + offset, sizeof value);
    return value;
}

static void *own(void *argument)
{
    struct lock *lock = argument;

    lock_acquire(lock);
    CHECK_EQ(field(&lock->mutex, OWNER_OFFSET), gettid());
    lock_release(lock);
    return NULL;
}

static void owner_is_recorded(enum lock_kind kind, int sharing)
{
    struct lock lock;
    struct task waiter;

    CASE("%s, sharing %d", kind_name(kind), sharing);
    lock_init(&lock, kind, sharing);
    own(&lock);
    lock_acquire(&lock);
    start_blocked(&waiter, own, &lock);
    CHECK_EQ(field(&lock.mutex, OWNER_OFFSET), gettid());
    lock_release(&lock);
    finish_task(&waiter);

    int type = kind == ADAPTIVE_MUTEX    ? PTHREAD_MUTEX_ADAPTIVE_NP
               : kind == RECURSIVE_MUTEX ? PTHREAD_MUTEX_RECURSIVE
               : kind == CHECKED_MUTEX   ? PTHREAD_MUTEX_ERRORCHECK
                                         : PTHREAD_MUTEX_NORMAL;
    CHECK_EQ(field(&lock.mutex, KIND_OFFSET) & TYPE_BITS, type);
}

static void *hold_positive(void *argument)
{
    struct lock *lock = argument;

    lock_acquire(lock);
    CHECK(field(&lock->mutex, WORD_OFFSET) > 0);
    lock_release(lock);
    return NULL;
}

static void word_is_positive_while_held(enum lock_kind kind)
{
    struct lock lock;
    struct task waiters[WAITERS];

    CASE("%s, word", kind_name(kind));
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    for (int i = 0; i < WAITERS; i++) {
        start_blocked(&waiters[i], hold_positive, &lock);
        let_starve(&waiters[i]);
        CHECK(field(&lock.mutex, WORD_OFFSET) > 0);
    }
    lock_release(&lock);
    for (int i = 0; i < WAITERS; i++)
        finish_task(&waiters[i]);
    CHECK_EQ(field(&lock.mutex, WORD_OFFSET), 0);
}

static void *adopt(void *argument)
{
    struct lock *lock = argument;

    CHECK_EQ(pthread_mutex_unlock(&lock->mutex), EPERM);
    lock->mutex.__data.__owner = gettid();
    lock_release(lock);
    return NULL;
}

/* A runtime that migrates a task between threads takes the task's mutexes along in this way. */
static void owner_can_be_rewritten(enum lock_kind kind)
{
    struct lock lock;

    CASE("%s, new owner", kind_name(kind));
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    join_thread(start_thread(adopt, &lock));
    CHECK_EQ(pthread_mutex_unlock(&lock.mutex), EPERM);
    pass_through(&lock);
    lock_destroy(&lock);
}

static void zeroed_objects_work(void)
{
    static struct gate gate;
    static struct lock rwlock = {.kind = RWLOCK};
    struct task waiter;

    start_blocked(&waiter, gate_wait, &gate);
    gate_open(&gate, pthread_cond_signal);
    finish_task(&waiter);

    CHECK_OK(pthread_rwlock_rdlock(&rwlock.rwlock));
    start_blocked(&waiter, pass_through, &rwlock);
    lock_release(&rwlock);
    finish_task(&waiter);
}

int main(void)
{
    for (enum lock_kind kind = 0; is_mutex(kind); kind++) {
        owner_is_recorded(kind, PTHREAD_PROCESS_PRIVATE);
        owner_is_recorded(kind, PTHREAD_PROCESS_SHARED);
    }
    for (enum lock_kind kind = 0; kind <= CHECKED_MUTEX; kind++)
        word_is_positive_while_held(kind);
    owner_can_be_rewritten(RECURSIVE_MUTEX);
    owner_can_be_rewritten(CHECKED_MUTEX);
    zeroed_objects_work();
}
