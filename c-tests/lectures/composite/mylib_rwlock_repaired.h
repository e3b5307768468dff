/*
 * mylib_rwlock.c, repaired: a readers-writer lock made from a mutex and two conditions.
 *
 * A writer counts as pending exactly once, and pending writers hold new readers back. Unlock
 * wakes the readers whenever no writer is pending.
 */

typedef struct {
    int readers;
    int writer;
    int pending_writers;
    pthread_cond_t readers_proceed;
    pthread_cond_t writer_proceed;
    pthread_mutex_t read_write_lock;
} mylib_rwlock_t;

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
    while (l->pending_writers > 0 || l->writer > 0)
        pthread_cond_wait(&l->readers_proceed, &l->read_write_lock);
    l->readers++;
    pthread_mutex_unlock(&l->read_write_lock);
}

static void mylib_rwlock_wlock(mylib_rwlock_t *l)
{
    pthread_mutex_lock(&l->read_write_lock);
    l->pending_writers++;
    while (l->writer > 0 || l->readers > 0)
        pthread_cond_wait(&l->writer_proceed, &l->read_write_lock);
    l->pending_writers--;
    l->writer = 1;
    pthread_mutex_unlock(&l->read_write_lock);
}

static void mylib_rwlock_unlock(mylib_rwlock_t *l)
{
    pthread_mutex_lock(&l->read_write_lock);
    if (l->writer > 0)
        l->writer = 0;
    else
        l->readers--;
    if (l->pending_writers == 0)
        pthread_cond_broadcast(&l->readers_proceed);
    else if (l->readers == 0)
        pthread_cond_signal(&l->writer_proceed);
    pthread_mutex_unlock(&l->read_write_lock);
}
