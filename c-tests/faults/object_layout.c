/* Zeroed memory is a default object, and a mutex has its owner and kind where glibc has them. */
#include "gate.h"
#include "tasks.h"

enum { OWNER_OFFSET = 8, KIND_OFFSET = 16, TYPE_BITS = 3 };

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
    zeroed_objects_work();
}
