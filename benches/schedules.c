/* A small program for `heddle explore` and `heddle shake`: a producer and two consumers. */
#include <pthread.h>
#include <stddef.h>

enum { CONSUMERS = 2, ITEMS_EACH = 3 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t filled = PTHREAD_COND_INITIALIZER;
static int items;

static void *consume(void *unused)
{
    for (int i = 0; i < ITEMS_EACH; i++) {
        pthread_mutex_lock(&mutex);
        while (items == 0)
            pthread_cond_wait(&filled, &mutex);
        items--;
        pthread_mutex_unlock(&mutex);
    }
    return unused;
}

int main(void)
{
    pthread_t consumers[CONSUMERS];

    for (int i = 0; i < CONSUMERS; i++)
        pthread_create(&consumers[i], NULL, consume, NULL);
    for (int i = 0; i < CONSUMERS * ITEMS_EACH; i++) {
        pthread_mutex_lock(&mutex);
        items++;
        pthread_cond_signal(&filled);
        pthread_mutex_unlock(&mutex);
    }
    for (int i = 0; i < CONSUMERS; i++)
        pthread_join(consumers[i], NULL);
    return items;
}
