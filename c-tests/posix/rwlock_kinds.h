/* Helpers of the rwlock tests. */
#ifndef RWLOCK_KINDS_H
#define RWLOCK_KINDS_H

#include "expect.h"

#define RDLOCK ACTION(pthread_rwlock_rdlock)
#define WRLOCK ACTION(pthread_rwlock_wrlock)
#define UNLOCK ACTION(pthread_rwlock_unlock)

enum { RWLOCK_KINDS = 3 };

/*
 * With `read_mostly`, the lock has been read so often that readers no longer count themselves in
 * it.
 */
static inline void init_rwlock(pthread_rwlock_t *lock, int kind, bool read_mostly)
{
    CASE("kind %d%s", kind, read_mostly ? ", read-mostly" : "");
    pthread_rwlockattr_t attr;
    OK(pthread_rwlockattr_init(&attr));
    OK(pthread_rwlockattr_setkind_np(&attr, kind));
    memset(lock, 0xa5, sizeof *lock);
    OK(pthread_rwlock_init(lock, &attr));
    OK(pthread_rwlockattr_destroy(&attr));
    for (int i = 0; read_mostly && i < 10000; i++) {
        OK(pthread_rwlock_rdlock(lock));
        OK(pthread_rwlock_unlock(lock));
    }
}

#endif
