/*
 * A bounded buffer from three semaphores.
 *
 * Two count the empty and the full slots, and the third is a mutex. The order of the two waits
 * matters, as producer_reordered.c shows. The order of the two posts does not, because a post
 * never blocks: define SWAP_POSTS to see.
 */
// test-variant: usual
// test-variant: swapped -DSWAP_POSTS
#include "../lecture.h"

enum { SLOTS = 4, PAIRS = 3, ITEMS_EACH = 100 };

static int buffer[SLOTS];
static long enqueued;
static long dequeued;
static sem_t empty_slots;
static sem_t full_slots;
static sem_t mutex;

static void post_both(sem_t *first, sem_t *second)
{
#ifdef SWAP_POSTS
    sem_post(second);
    sem_post(first);
#else
    sem_post(first);
    sem_post(second);
#endif
}

static void Produce(int item)
{
    sem_wait(&empty_slots);
    sem_wait(&mutex);
    buffer[enqueued % SLOTS] = item;
    slow_increment(&enqueued);
    post_both(&mutex, &full_slots);
}

static int Consume(void)
{
    sem_wait(&full_slots);
    sem_wait(&mutex);
    int item = buffer[dequeued % SLOTS];
    slow_increment(&dequeued);
    post_both(&mutex, &empty_slots);
    return item;
}

static void producer(int index)
{
    for (int i = 0; i < ITEMS_EACH; i++)
        Produce(index * ITEMS_EACH + i);
}

static void consumer(int index)
{
    (void)index;
    for (int i = 0; i < ITEMS_EACH; i++)
        receive_item(Consume());
}

int main(void)
{
    sem_init(&empty_slots, 0, SLOTS);
    sem_init(&full_slots, 0, 0);
    sem_init(&mutex, 0, 1);
    start_workers(producer, PAIRS);
    start_workers(consumer, PAIRS);
    join_workers();
    check_each_received_once(PAIRS * ITEMS_EACH);
    return 0;
}
