/*
 * pthread_cancel only asks.
 *
 * A result of 0 means that the request was sent, not that the thread has ended or ever will. A
 * thread may cancel itself, and a thread may protect itself. Only the join tells what happened.
 */
#include "../lecture.h"

static sem_t is_protected;
static sem_t request_sent;
static bool ran_past_request;

static void *cancel_self(void *unused)
{
    CHECK_OK(pthread_cancel(pthread_self()));
    ran_past_request = true;
    pthread_testcancel();
    return unused;
}

static void *unprotected(void *unused)
{
    for (;;)
        pause();
    return unused;
}

static void *protected(void *result)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    sem_post(&is_protected);
    CHECK_OK(sem_wait(&request_sent));
    pthread_testcancel();
    return result;
}

int main(void)
{
    static char finished[] = "finished its work";

    CHECK_EQ(join_thread(start_thread(cancel_self, NULL)), PTHREAD_CANCELED);
    CHECK(ran_past_request);
    puts("a thread that cancelled itself got 0, and ran on to a cancellation point");

    pthread_t thread = start_thread(unprotected, NULL);
    CHECK_OK(pthread_cancel(thread));
    CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
    puts("pthread_cancel gave 0, and the unprotected thread was cancelled");

    sem_init(&is_protected, 0, 0);
    sem_init(&request_sent, 0, 0);
    thread = start_thread(protected, finished);
    sem_wait(&is_protected);
    CHECK_OK(pthread_cancel(thread));
    sem_post(&request_sent);
    CHECK_EQ(join_thread(thread), finished);
    printf("pthread_cancel gave 0, and the protected thread %s\n", finished);
    return 0;
}
