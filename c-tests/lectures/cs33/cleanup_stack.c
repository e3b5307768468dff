/*
 * Cleanup handlers form a stack.
 *
 * Popping with 1 runs the top handler, and popping with 0 drops it. Cancellation and pthread_exit
 * run all that remain, last in, first out, each once and with its own argument.
 */
// test-variant: plain
// test-variant: exceptions -fexceptions
#include "../lecture.h"

enum ending { RETURN, EXIT, CANCEL };

static enum ending ending;
static char trace[64];

static void record(void *word)
{
    strcat(trace, word);
}

static void inner_function(void)
{
    pthread_cleanup_push(record, "inner ");
    if (ending == EXIT)
        pthread_exit(trace);
    if (ending == CANCEL) {
        pthread_cancel(pthread_self());
        pthread_testcancel();
    }
    pthread_cleanup_pop(0);
}

static void *thread_code(void *unused)
{
    pthread_cleanup_push(record, "outer");
    pthread_cleanup_push(record, "middle ");

    pthread_cleanup_push(record, "dropped ");
    pthread_cleanup_push(record, "popped ");
    pthread_cleanup_pop(1);
    pthread_cleanup_pop(0);

    inner_function();

    pthread_cleanup_pop(0);
    pthread_cleanup_pop(1);
    return unused;
}

static void run(enum ending how, const char *name, void *result, const char *expected)
{
    ending = how;
    trace[0] = '\0';
    CHECK_EQ(join_thread(start_thread(thread_code, NULL)), result);
    printf("%s: %s\n", name, trace);
    if (strcmp(trace, expected) != 0)
        FAIL("expected: %s", expected);
}

int main(void)
{
    run(RETURN, "return", NULL, "popped outer");
    run(EXIT, "pthread_exit", trace, "popped inner middle outer");
    run(CANCEL, "cancel", PTHREAD_CANCELED, "popped inner middle outer");
    return 0;
}
