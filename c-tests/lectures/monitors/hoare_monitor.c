/*
 * Hoare's monitor, built from semaphores, and a bounded buffer on top of it.
 *
 * A signal hands the monitor straight to the thread that it wakes, while the signaller waits in
 * the yield queue, ahead of any newcomer. Nothing can change between the signal and the wake-up,
 * so `if` is enough where pthreads need `while`.
 */
#include "../lecture.h"

/* A semaphore on which threads sleep. Only the thread inside the monitor uses the length. */
struct queue {
    sem_t sleepers;
    int length;
};

static sem_t entry_queue;
static struct queue yield_queue;

static void monitor_enter(void)
{
    sem_wait(&entry_queue);
}

static void monitor_leave(void)
{
    sem_post(yield_queue.length > 0 ? &yield_queue.sleepers : &entry_queue);
}

static void monitor_wait(struct queue *condition)
{
    condition->length++;
    monitor_leave();
    sem_wait(&condition->sleepers);
    condition->length--;
}

static void monitor_signal(struct queue *condition)
{
    if (condition->length == 0)
        return;
    yield_queue.length++;
    sem_post(&condition->sleepers);
    sem_wait(&yield_queue.sleepers);
    yield_queue.length--;
}

enum { SLOTS = 10 };

static int buffer[SLOTS];
static int first;
static int count;
static struct queue OKtoproduce;
static struct queue OKtoconsume;

static void produce(int item)
{
    monitor_enter();
    if (count == SLOTS)
        monitor_wait(&OKtoproduce);
    CHECK(count < SLOTS);
    buffer[(first + count++) % SLOTS] = item;
    monitor_signal(&OKtoconsume);
    monitor_leave();
}

static int consume(void)
{
    monitor_enter();
    if (count == 0)
        monitor_wait(&OKtoconsume);
    CHECK(count > 0);
    int item = buffer[first];
    first = (first + 1) % SLOTS;
    count--;
    monitor_signal(&OKtoproduce);
    monitor_leave();
    return item;
}

#include "buffer_exercise.h"

int main(void)
{
    sem_init(&entry_queue, 0, 1);
    sem_init(&yield_queue.sleepers, 0, 0);
    sem_init(&OKtoproduce.sleepers, 0, 0);
    sem_init(&OKtoconsume.sleepers, 0, 0);
    exercise_and_check_buffer();
    return 0;
}
