/* One spin lock, which is never asked to spin. */
#include "sequence.h"

void spin_sequence(void)
{
    pthread_spinlock_t lock;
    SHOW(pthread_spin_init(&lock, below(2)));
    int owner = NOBODY;
    for (int i = 0; i < STEPS || owner != NOBODY; i++) {
        int thread = any_idle_thread();
        if (owner == thread && below(2)) {
            CALL(thread, pthread_spin_unlock, &lock);
            owner = NOBODY;
        } else if (owner == NOBODY && below(2)) {
            CALL(thread, pthread_spin_lock, &lock);
            owner = thread;
        } else if (CALL(thread, pthread_spin_trylock, &lock) == 0) {
            owner = thread;
        }
    }
    SHOW(pthread_spin_destroy(&lock));
}
