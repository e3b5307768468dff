/*
 * The pattern for every condition variable: a mutex, a fact, and a loop that waits for the fact.
 *
 * If the waiters come first, the broadcast wakes them. If the finisher comes first, the broadcast
 * wakes nobody and is forgotten, but the flag is not, so they never wait.
 */
#include "../lecture.h"

enum { WAITERS = 3 };

static bool finished;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t finished_cv = PTHREAD_COND_INITIALIZER;

static atomic_int arrivals;

static void WaitForFinished(void)
{
    pthread_mutex_lock(&lock);
    arrivals++;
    while (!finished)
        pthread_cond_wait(&finished_cv, &lock);
    pthread_mutex_unlock(&lock);
}

static void Finish(void)
{
    pthread_mutex_lock(&lock);
    finished = true;
    pthread_cond_broadcast(&finished_cv);
    pthread_mutex_unlock(&lock);
}

static void waiter(int index)
{
    (void)index;
    WaitForFinished();
    CHECK(finished);
}

int main(void)
{
    start_workers(waiter, WAITERS);
    AWAIT(arrivals == WAITERS);
    check_blocked(&workers[0]);
    Finish();
    join_workers();
    puts("waiters first: the broadcast woke them all");

    finished = false;
    Finish();
    start_workers(waiter, WAITERS);
    join_workers();
    puts("finisher first: the flag let them straight through");
    return 0;
}
