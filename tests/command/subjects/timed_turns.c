/* Two threads take turns through timed condition waits, none of which should time out. */
#include "check.h"

enum { TURNS = 2000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static long turn;

static void *play(void *side)
{
    pthread_mutex_lock(&lock);
    for (int i = 0; i < TURNS; i++) {
        struct timespec deadline = deadline_in(CLOCK_REALTIME, CHECK_PATIENCE_MS);

        while (turn % 2 != (long)side)
            CHECK_OK(pthread_cond_timedwait(&changed, &lock, &deadline));
        turn++;
        pthread_cond_signal(&changed);
        /* A woken thread sometimes finds the mutex still held. */
        if (i % 100 == 0)
            sleep_us(1000);
    }
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void)
{
    pthread_t other = start_thread(play, (void *)1);

    play((void *)0);
    join_thread(other);
    return 0;
}
