/*
 * Flawed: a readers-writer lock made from a mutex and two conditions, with two slips.
 *
 * `pending_writers` goes up once for each turn of the wait loop, perhaps never, but always down
 * once. And unlock wakes readers only while others are reading, which is never so just after a
 * writer. mylib_rwlock_repaired.h mends both.
 */
#include "../lecture.h"

typedef struct {
    int readers;
    int writer;
    int pending_writers;
    pthread_cond_t readers_proceed;
    pthread_cond_t writer_proceed;
    pthread_mutex_t read_write_lock;
} mylib_rwlock_t;

static atomic_bool reader_arrived;

static void mylib_rwlock_init(mylib_rwlock_t *l)
{
    l->readers = l->writer = l->pending_writers = 0;
    pthread_mutex_init(&l->read_write_lock, NULL);
    pthread_cond_init(&l->readers_proceed, NULL);
    pthread_cond_init(&l->writer_proceed, NULL);
}

static void mylib_rwlock_rlock(mylib_rwlock_t *l)
{
    pthread_mutex_lock(&l->read_write_lock);
    reader_arrived = true;
    while (l->pending_writers > 0 || l->writer > 0)
        pthread_cond_wait(&l->readers_proceed, &l->read_write_lock); /* stuck here */
    l->readers++;
    pthread_mutex_unlock(&l->read_write_lock);
}

static void mylib_rwlock_wlock(mylib_rwlock_t *l)
{
    pthread_mutex_lock(&l->read_write_lock);
    while (l->writer > 0 || l->readers > 0) {
        l->pending_writers++; /* belongs before the loop */
        pthread_cond_wait(&l->writer_proceed, &l->read_write_lock);
    }
    l->pending_writers--;
    l->writer++;
    pthread_mutex_unlock(&l->read_write_lock);
}

static void mylib_rwlock_unlock(mylib_rwlock_t *l)
{
    pthread_mutex_lock(&l->read_write_lock);
    if (l->writer > 0)
        l->writer = 0;
    else if (l->readers > 0)
        l->readers--;
    if (l->readers == 0 && l->pending_writers > 0)
        pthread_cond_signal(&l->writer_proceed);
    else if (l->readers > 0) /* the wrong test */
        pthread_cond_broadcast(&l->readers_proceed);
    pthread_mutex_unlock(&l->read_write_lock);
}

static mylib_rwlock_t lock;

static void reader(int index)
{
    (void)index;
    mylib_rwlock_rlock(&lock);
    read_data();
    mylib_rwlock_unlock(&lock);
}

int main(void)
{
    mylib_rwlock_init(&lock);

    mylib_rwlock_wlock(&lock);
    CHECK_EQ(lock.pending_writers, -1);
    puts("after a writer that did not wait, pending_writers is -1");
    start_worker(reader, 0);
    write_data();
    FORCE(reader_arrived);
    mylib_rwlock_unlock(&lock);

    join_or_confirm_stuck(1, "the lock is free, but the waiting reader was never woken");
    return flaw_missed();
}
