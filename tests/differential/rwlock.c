/* One rwlock of a random kind, with at most one blocked thread so that the next owner is known. */
#include "sequence.h"

static pthread_rwlock_t lock;
static int kind, reads[THREADS], readers, writer, waiter;
static bool waiter_writes;

static int timedrdlock(void *object)
{
    return pthread_rwlock_timedrdlock(object, &deadline);
}

static int timedwrlock(void *object)
{
    return pthread_rwlock_timedwrlock(object, &deadline);
}

static int clockrdlock(void *object)
{
    return pthread_rwlock_clockrdlock(object, chosen_clock, &deadline);
}

static int clockwrlock(void *object)
{
    return pthread_rwlock_clockwrlock(object, chosen_clock, &deadline);
}

static void note_read(int thread, int result)
{
    reads[thread] += result == 0;
    readers += result == 0;
}

static void note_write(int thread, int result)
{
    if (result == 0)
        writer = thread;
}

static bool writer_is_preferred(void)
{
    return waiter != NOBODY && waiter_writes
           && kind == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

static void read_lock(int thread)
{
    if (writer == thread || (writer == NOBODY && !writer_is_preferred())) {
        note_read(thread, CALL(thread, pthread_rwlock_rdlock, &lock));
    } else if (waiter == NOBODY) {
        waiter = thread;
        waiter_writes = false;
        BLOCK(thread, pthread_rwlock_rdlock, &lock);
    }
}

static void write_lock(int thread)
{
    if (writer == thread || (writer == NOBODY && readers == 0)) {
        note_write(thread, CALL(thread, pthread_rwlock_wrlock, &lock));
    } else if (waiter == NOBODY && reads[thread] == 0) {
        waiter = thread;
        waiter_writes = true;
        BLOCK(thread, pthread_rwlock_wrlock, &lock);
    }
}

static void unlock(int thread)
{
    if (writer != thread && reads[thread] == 0)
        return;
    CALL(thread, pthread_rwlock_unlock, &lock);
    if (writer == thread) {
        writer = NOBODY;
    } else {
        reads[thread]--;
        readers--;
    }
    if (readers == 0 && waiter != NOBODY) {
        (waiter_writes ? note_write : note_read)(waiter, collect(waiter));
        waiter = NOBODY;
    }
}

static void step(int thread)
{
    /* A thread that reads again past a preferred writer may deadlock: that kind forbids it. */
    bool may_read = !writer_is_preferred() || reads[thread] == 0;
    switch (below(14)) {
    case 0:
        read_lock(thread);
        break;
    case 1:
        write_lock(thread);
        break;
    case 2:
        if (may_read)
            note_read(thread, CALL(thread, pthread_rwlock_tryrdlock, &lock));
        break;
    case 3:
        note_write(thread, CALL(thread, pthread_rwlock_trywrlock, &lock));
        break;
    case 4:
        choose_deadline(true);
        if (may_read && below(2))
            note_read(thread, CALL(thread, timedrdlock, &lock));
        else if (may_read)
            note_read(thread, CALL(thread, clockrdlock, &lock));
        break;
    case 5:
        choose_deadline(true);
        if (below(2))
            note_write(thread, CALL(thread, timedwrlock, &lock));
        else
            note_write(thread, CALL(thread, clockwrlock, &lock));
        break;
    case 6:
        /* A long run of reads, after which a library may switch to another way of counting them. */
        if (writer == NOBODY && waiter == NOBODY)
            for (int i = 0; i < 1000; i++)
                if (pthread_rwlock_rdlock(&lock) != 0 || pthread_rwlock_unlock(&lock) != 0)
                    puts("main: a read lock failed");
        break;
    default:
        unlock(thread);
    }
}

void rwlock_sequence(void)
{
    kind = below(3);
    int shared = below(4) == 0;
    printf("kind %d, shared %d\n", kind, shared);
    pthread_rwlockattr_t attr;
    pthread_rwlockattr_init(&attr);
    pthread_rwlockattr_setkind_np(&attr, kind);
    pthread_rwlockattr_setpshared(&attr, shared);
    SHOW(pthread_rwlock_init(&lock, &attr));
    writer = waiter = NOBODY;

    for (int i = 0; i < STEPS; i++)
        step(any_idle_thread());
    while (writer != NOBODY || readers > 0)
        unlock(any_idle_thread());
    SHOW(pthread_rwlock_destroy(&lock));
}
