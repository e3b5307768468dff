/* The workload for the two correct buffers. Include it after `produce` and `consume`. */

enum { PAIRS = 3, ITEMS_EACH = 40 };

static atomic_int next_item;

static void producer(int index)
{
    (void)index;
    for (int i = 0; i < ITEMS_EACH; i++)
        produce(next_item++);
}

static void consumer(int index)
{
    (void)index;
    for (int i = 0; i < ITEMS_EACH; i++)
        receive_item(consume());
}

/* Each side gets a head start once, so that threads wait on both conditions. */
static void exercise_and_check_buffer(void)
{
    start_workers(consumer, PAIRS);
    check_blocked(&workers[0]);
    start_workers(producer, PAIRS);
    join_workers();

    start_workers(producer, PAIRS);
    check_blocked(&workers[0]);
    start_workers(consumer, PAIRS);
    join_workers();

    check_each_received_once(2 * PAIRS * ITEMS_EACH);
}
