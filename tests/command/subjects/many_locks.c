/* Acquires 1,500 mutexes once each, and the last of them a second time. */
#include <pthread.h>

enum { LOCKS = 1500 };

static pthread_mutex_t locks[LOCKS];

static void use(pthread_mutex_t *lock)
{
    pthread_mutex_lock(lock);
    pthread_mutex_unlock(lock);
}

int main(void)
{
    for (int i = 0; i < LOCKS; i++)
        use(&locks[i]);
    use(&locks[LOCKS - 1]);
    return 0;
}
