/*
 * Several threads search, and the one that finds the answer cancels the rest.
 *
 * A search that only computes has no cancellation point. It can add one with pthread_testcancel
 * or, because it holds no lock and owns nothing, allow asynchronous cancellation.
 */
#include "../lecture.h"

enum { THREADS = 4, ANSWER = 100003 };

static pthread_t searchers[THREADS];
static pthread_barrier_t all_created;
static int cancel_type;

static bool is_answer(uint64_t candidate)
{
    static volatile const uint64_t wanted = ANSWER;

    return candidate == wanted;
}

static void *search(void *argument)
{
    uintptr_t index = (uintptr_t)argument;
    uint64_t candidate = index;

    pthread_barrier_wait(&all_created); /* the finder needs every entry of `searchers` */
    pthread_setcanceltype(cancel_type, NULL);
    while (!is_answer(candidate)) {
        candidate += THREADS;
        if (cancel_type == PTHREAD_CANCEL_DEFERRED)
            pthread_testcancel();
    }
    for (uintptr_t other = 0; other < THREADS; other++) {
        if (other != index)
            CHECK_OK(pthread_cancel(searchers[other]));
    }
    return (void *)(uintptr_t)candidate;
}

static void search_with(int type, const char *name)
{
    cancel_type = type;
    for (uintptr_t index = 0; index < THREADS; index++)
        searchers[index] = start_thread(search, (void *)index);
    pthread_barrier_wait(&all_created);

    for (int index = 0; index < THREADS; index++) {
        void *expected = index == ANSWER % THREADS ? (void *)ANSWER : PTHREAD_CANCELED;
        CHECK_EQ(join_thread(searchers[index]), expected);
    }
    printf("%s: one thread found %d, and the others were cancelled\n", name, ANSWER);
}

int main(void)
{
    pthread_barrier_init(&all_created, NULL, THREADS + 1);
    search_with(PTHREAD_CANCEL_DEFERRED, "deferred");
    search_with(PTHREAD_CANCEL_ASYNCHRONOUS, "asynchronous");
    return 0;
}
