/*
 * Flawed: a producer that takes the mutex before it waits for an empty slot.
 *
 * Once the buffer is full, it sleeps holding the mutex. The consumer needs that mutex to empty a
 * slot, so each waits for the other.
 */
#include "../lecture.h"

enum { SLOTS = 4, ITEMS = SLOTS + 1 };

static int buffer[SLOTS];
static int enqueued;
static int dequeued;
static sem_t empty_slots;
static sem_t full_slots;
static sem_t mutex;

static atomic_int producer_entries;
static atomic_bool consumer_arrived;

static void Produce(int item)
{
    sem_wait(&mutex); /* too early */
    producer_entries++;
    sem_wait(&empty_slots); /* stuck here */
    buffer[enqueued++ % SLOTS] = item;
    sem_post(&mutex);
    sem_post(&full_slots);
}

static int Consume(void)
{
    sem_wait(&full_slots);
    consumer_arrived = true;
    sem_wait(&mutex); /* stuck here */
    int item = buffer[dequeued++ % SLOTS];
    sem_post(&mutex);
    sem_post(&empty_slots);
    return item;
}

static void producer(int items)
{
    for (int item = 0; item < items; item++)
        Produce(item);
}

static void consumer(int items)
{
    FORCE(producer_entries > SLOTS);
    for (int item = 0; item < items; item++)
        CHECK_EQ(Consume(), item);
}

int main(void)
{
    sem_init(&empty_slots, 0, SLOTS);
    sem_init(&full_slots, 0, 0);
    sem_init(&mutex, 0, 1);
    start_worker(consumer, ITEMS);
    start_worker(producer, ITEMS);
    FORCE(consumer_arrived);
    join_or_confirm_stuck(2, "with the buffer full, producer and consumer wait for each other");
    return flaw_missed();
}
