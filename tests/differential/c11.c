/* One C11 mutex of a random type, and a condition variable that is used with it. */
#include "sequence.h"

#include <threads.h>

static mtx_t mutex;
static cnd_t cond;

static int timedlock(void *object)
{
    return mtx_timedlock(object, &deadline);
}

static int timedwait(void *object)
{
    return cnd_timedwait(object, &mutex, &deadline);
}

void c11_sequence(void)
{
    int type = ONE_OF(mtx_plain, mtx_timed) | ONE_OF(0, mtx_recursive);
    printf("type %d\n", type);
    SHOW(mtx_init(&mutex, type));
    SHOW(cnd_init(&cond));

    int owner = NOBODY;
    int depth = 0;
    for (int i = 0; i < STEPS || depth > 0; i++) {
        int thread = any_idle_thread();
        int attempt = thrd_error;
        switch (below(8)) {
        case 0:
            if (depth == 0 || (owner == thread && type & mtx_recursive))
                attempt = CALL(thread, mtx_lock, &mutex);
            break;
        case 1:
            attempt = CALL(thread, mtx_trylock, &mutex);
            break;
        case 2:
            choose_deadline(true);
            if (type & mtx_timed)
                attempt = CALL(thread, timedlock, &mutex);
            break;
        case 3:
            choose_deadline(true);
            if (depth == 1)
                CALL(owner, timedwait, &cond);
            break;
        case 4:
            CALL(thread, cnd_signal, &cond);
            CALL(thread, cnd_broadcast, &cond);
            break;
        default:
            if (depth > 0 && CALL(owner, mtx_unlock, &mutex) == thrd_success)
                depth--;
        }
        if (attempt == thrd_success) {
            owner = thread;
            depth++;
        }
    }
    cnd_destroy(&cond);
    mtx_destroy(&mutex);
}
