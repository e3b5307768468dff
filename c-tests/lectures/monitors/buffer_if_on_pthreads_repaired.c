/*
 * buffer_if_on_pthreads.c, repaired: `while` for `if`.
 *
 * On pthreads a wake-up is only a hint that the condition may hold, so the thread tests it again.
 */
#include "../lecture.h"

enum { SLOTS = 10 };

static int buffer[SLOTS];
static int first;
static int count;
static pthread_mutex_t monitor = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t OKtoproduce = PTHREAD_COND_INITIALIZER;
static pthread_cond_t OKtoconsume = PTHREAD_COND_INITIALIZER;

static void produce(int item)
{
    pthread_mutex_lock(&monitor);
    while (count == SLOTS)
        pthread_cond_wait(&OKtoproduce, &monitor);
    buffer[(first + count++) % SLOTS] = item;
    pthread_cond_signal(&OKtoconsume);
    pthread_mutex_unlock(&monitor);
}

static int consume(void)
{
    pthread_mutex_lock(&monitor);
    while (count == 0)
        pthread_cond_wait(&OKtoconsume, &monitor);
    int item = buffer[first];
    first = (first + 1) % SLOTS;
    count--;
    pthread_cond_signal(&OKtoproduce);
    pthread_mutex_unlock(&monitor);
    return item;
}

#include "buffer_exercise.h"

int main(void)
{
    exercise_and_check_buffer();
    return 0;
}
