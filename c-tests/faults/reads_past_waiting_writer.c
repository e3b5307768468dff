/*
 * On glibc's default rwlock a waiting writer keeps no reader out. Programs rely on that when they
 * nest read locks, and when a reader waits for another thread that reads too.
 */
#include "locks.h"
#include "tasks.h"

enum { DEPTH = 100, OTHER_LOCKS = 100 };

static struct lock lock;

static void *try_reading(void *unused)
{
    CHECK_OK(pthread_rwlock_tryrdlock(&lock.rwlock));
    CHECK_OK(pthread_rwlock_unlock(&lock.rwlock));
    return unused;
}

static void read_past_writer(bool read_mostly)
{
    struct task writer;
    struct task reader;

    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    if (read_mostly)
        make_read_mostly(&lock.rwlock);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    start_blocked(&writer, pass_through, &lock);

    for (int i = 1; i < DEPTH; i++)
        CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    join_thread(start_thread(try_reading, NULL));
    start_task(&reader, read_once, &lock.rwlock);
    finish_task(&reader);

    for (int i = 0; i < DEPTH; i++) {
        CHECK(!writer.done);
        lock_release(&lock);
    }
    finish_task(&writer);
    lock_destroy(&lock);
}

int main(void)
{
    static pthread_rwlock_t others[OTHER_LOCKS];

    read_past_writer(false);
    read_past_writer(true);

    /* Again, with more read locks held than a thread's own record could list. */
    for (int i = 0; i < OTHER_LOCKS; i++) {
        make_read_mostly(&others[i]);
        CHECK_OK(pthread_rwlock_rdlock(&others[i]));
    }
    read_past_writer(false);
    read_past_writer(true);
}
