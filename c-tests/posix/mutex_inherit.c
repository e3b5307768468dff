/* The owner of a priority-inheriting mutex runs at the priority of the thread that waits for it. */
#include "mutex_kinds.h"

enum { LOW = 1, HIGH = 7 };

/* The kernel shows real-time priority P, inheritance included, as -1 - P in field 18. */
static int effective_priority(void)
{
    int shown;
    FILE *stat = fopen("/proc/thread-self/stat", "r");
    CHECK(stat != NULL);
    CHECK_EQ(fscanf(stat, "%*[^)]) %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %d",
                    &shown),
             1);
    fclose(stat);
    return -1 - shown;
}

int main(void)
{
    struct actor waiter;
    require_fifo_priority(HIGH);
    actor_start(&waiter);
    OK(set_fifo_priority(pthread_self(), LOW));

    for (int n = 0; n < KINDS; n++) {
        pthread_mutex_t mutex;
        struct kind kind = nth_kind(n);
        init_mutex(&mutex, kind);
        OK(pthread_mutex_lock(&mutex));
        CHECK_EQ(effective_priority(), LOW);
        CHECK(actor_blocks(&waiter, lock_and_unlock, &mutex));
        CHECK_EQ(effective_priority(), kind.protocol == PTHREAD_PRIO_INHERIT ? HIGH : LOW);
        OK(pthread_mutex_unlock(&mutex));
        CHECK_EQ(effective_priority(), LOW);
        CHECK_OK(actor_result(&waiter));
    }
    actor_stop(&waiter);
    return 0;
}
