/*
 * The repaired readers-writer lock at work. The lock itself is in mylib_rwlock_repaired.h.
 *
 * A pending writer holds a new reader back, writers exclude everyone, and nobody is stranded.
 */
#include "../lecture.h"
#include "mylib_rwlock_repaired.h"

enum { READERS = 4, WRITERS = 2, TURNS = 50 };

static mylib_rwlock_t lock;

static void reader(int turns)
{
    for (int turn = 0; turn < turns; turn++) {
        mylib_rwlock_rlock(&lock);
        read_data();
        mylib_rwlock_unlock(&lock);
    }
}

static void writer(int turns)
{
    for (int turn = 0; turn < turns; turn++) {
        mylib_rwlock_wlock(&lock);
        write_data();
        mylib_rwlock_unlock(&lock);
    }
}

static int pending_writers(void)
{
    pthread_mutex_lock(&lock.read_write_lock);
    int pending = lock.pending_writers;
    pthread_mutex_unlock(&lock.read_write_lock);
    return pending;
}

int main(void)
{
    mylib_rwlock_init(&lock);

    mylib_rwlock_rlock(&lock);
    start_worker(writer, 1);
    AWAIT(pending_writers() == 1);
    check_blocked(start_worker(reader, 1));
    mylib_rwlock_unlock(&lock);
    join_workers();
    puts("a reader waited behind a pending writer, and was woken after it");

    for (int i = 0; i < READERS; i++)
        start_worker(reader, TURNS);
    for (int i = 0; i < WRITERS; i++)
        start_worker(writer, TURNS);
    join_workers();
    CHECK_EQ(pending_writers(), 0);
    puts("under load, exclusion held and all finished");
    return 0;
}
