/*
 * An unbounded queue with a mutex and a condition variable.
 *
 * `dequeue` waits in a loop: by the time it has the mutex again, another consumer may have taken
 * the element that it was woken for.
 */
#include "../lecture.h"

enum { PAIRS = 3, ELEMENTS_EACH = 100 };

struct element {
    int value;
    struct element *next;
};

static struct element *head;
static struct element **tail = &head;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t not_empty = PTHREAD_COND_INITIALIZER;

static void enqueue(struct element *element)
{
    element->next = NULL;
    pthread_mutex_lock(&mutex);
    *tail = element;
    tail = &element->next;
    pthread_cond_signal(&not_empty);
    pthread_mutex_unlock(&mutex);
}

static struct element *dequeue(void)
{
    pthread_mutex_lock(&mutex);
    while (head == NULL)
        pthread_cond_wait(&not_empty, &mutex);
    struct element *element = head;
    head = element->next;
    if (head == NULL)
        tail = &head;
    pthread_mutex_unlock(&mutex);
    return element;
}

static void producer(int index)
{
    static struct element elements[PAIRS * ELEMENTS_EACH];

    for (int value = index * ELEMENTS_EACH; value < (index + 1) * ELEMENTS_EACH; value++) {
        elements[value].value = value;
        enqueue(&elements[value]);
    }
}

static void consumer(int index)
{
    int lowest_allowed[PAIRS] = {0};

    (void)index;
    for (int i = 0; i < ELEMENTS_EACH; i++) {
        int value = dequeue()->value;
        receive_item(value);
        /* Each producer's elements come out in the order in which they went in. */
        CHECK(value >= lowest_allowed[value / ELEMENTS_EACH]);
        lowest_allowed[value / ELEMENTS_EACH] = value + 1;
    }
}

int main(void)
{
    start_workers(consumer, PAIRS);
    check_blocked(&workers[0]);
    start_workers(producer, PAIRS);
    join_workers();
    check_each_received_once(PAIRS * ELEMENTS_EACH);
    return 0;
}
