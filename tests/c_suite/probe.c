/* Fails or skips as the variable PROBE says, and otherwise hangs: a subject for self_test.rs. */
#include "check.h"

int main(void)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    const char *wanted = getenv("PROBE");

    if (wanted != NULL && strcmp(wanted, "skip") == 0)
        SKIP("asked to");
    if (wanted != NULL && strcmp(wanted, "fail") == 0)
        CHECK_EQ(1 + 1, 3);
    for (;;)
        pthread_mutex_lock(&mutex);
}
