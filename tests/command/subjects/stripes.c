/* Two tables of locks and two lone ones, all taken through one wrapper, and once all together. */
#include <pthread.h>
#include <stdlib.h>

enum { STRIPES = 16, ROUNDS = 100 };

static pthread_mutex_t buckets[STRIPES];
static pthread_mutex_t *items;
static pthread_mutex_t *statistics;
static pthread_mutex_t journal;

static void use(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    pthread_mutex_unlock(mutex);
}

int main(void)
{
    items = calloc(STRIPES + 1, sizeof *items);
    statistics = &items[STRIPES];
    for (int i = 0; i < ROUNDS * STRIPES; i++) {
        use(&buckets[i % STRIPES]);
        use(&items[i % STRIPES]);
        use(statistics);
        use(&journal);
    }
    for (int i = 0; i <= STRIPES; i++)
        use(&items[i]);
    return 0;
}
