/* A plug-in with a misuse of its own. FRAME gives each build a different stack frame. */
#include <pthread.h>

static pthread_mutex_t LOCK = PTHREAD_MUTEX_INITIALIZER;

int enter(void)
{
    volatile char padding[FRAME];

    padding[0] = pthread_mutex_unlock(&LOCK); /* @plugins */
    return padding[0];
}
