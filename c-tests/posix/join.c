/* heddle passes joins on to glibc, with their results and errors. */
#include "expect.h"

#include <threads.h>

static void *echo(void *argument)
{
    return argument;
}

static int seven(void *unused)
{
    (void)unused;
    return 7;
}

int main(void)
{
    void *result = NULL;
    pthread_t thread = start_thread(echo, &result);
    OK(pthread_join(thread, &result));
    CHECK_EQ(result, &result);
    RETURNS(EDEADLK, pthread_join(pthread_self(), NULL));

    struct actor detached;
    actor_start(&detached);
    OK(pthread_detach(detached.thread));
    RETURNS(EINVAL, pthread_join(detached.thread, NULL));
    RETURNS(thrd_error, thrd_join(detached.thread, NULL));

    thrd_t c11_thread;
    int number = 0;
    CHECK_EQ(thrd_create(&c11_thread, seven, NULL), thrd_success);
    RETURNS(thrd_success, thrd_join(c11_thread, &number));
    CHECK_EQ(number, 7);
    _exit(EXIT_SUCCESS);
}
