/*
 * Four detached threads say hello.
 *
 * Returning from main would end the process and them with it. pthread_exit ends only the main
 * thread, and the process exits with status 0 when the last thread has gone.
 */
#include "../lecture.h"

enum { THREADS = 4 };

static int lines;
static pthread_mutex_t lines_lock = PTHREAD_MUTEX_INITIALIZER;

static void say(const char *words, long id)
{
    CHECK(printf("%s thread %ld\n", words, id) > 0);
    pthread_mutex_lock(&lines_lock);
    lines++;
    pthread_mutex_unlock(&lines_lock);
}

static void check_lines(void)
{
    CHECK_EQ(lines, 2 * THREADS);
}

static void *print_hello(void *id)
{
    say("hello from", (long)id);
    pthread_exit(NULL);
}

int main(void)
{
    atexit(check_lines);
    for (long id = 0; id < THREADS; id++) {
        pthread_t thread;
        say("main is creating", id);
        CHECK_OK(pthread_create(&thread, NULL, print_hello, (void *)id));
        CHECK_OK(pthread_detach(thread));
    }
    pthread_exit(NULL);
}
