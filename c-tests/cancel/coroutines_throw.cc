/*
 * Coroutines of one thread are inside pthread_once on different controls, and each returns or
 * throws, in every order. An exception resets its own control and no other.
 */
#include "check.h"

#include <algorithm>
#include <ucontext.h>

constexpr int COROUTINES = 3;

static ucontext_t scheduler, contexts[COROUTINES];
static char stacks[COROUTINES][128 * 1024];
static pthread_once_t controls[COROUTINES];
static int running, throwers, caught;

static void routine()
{
    CHECK_OK(swapcontext(&contexts[running], &scheduler));
    if (throwers & 1 << running)
        throw running;
}

static void enter()
{
    try {
        CHECK_OK(pthread_once(&controls[running], routine));
    } catch (int thrower) {
        caught |= 1 << thrower;
    }
}

static void resume(int index)
{
    running = index;
    CHECK_OK(swapcontext(&scheduler, &contexts[index]));
}

static void start(int index)
{
    controls[index] = PTHREAD_ONCE_INIT;
    CHECK_OK(getcontext(&contexts[index]));
    contexts[index].uc_stack.ss_sp = stacks[index];
    contexts[index].uc_stack.ss_size = sizeof stacks[index];
    contexts[index].uc_link = &scheduler;
    makecontext(&contexts[index], enter, 0);
    resume(index);
}

static void *trial(void *order)
{
    static bool ran_again;
    caught = 0;
    for (int i = 0; i < COROUTINES; i++)
        start(i);
    for (int i = 0; i < COROUTINES; i++) {
        int leaver = static_cast<int *>(order)[i];
        resume(leaver);
        memset(stacks[leaver], 0xa5, sizeof stacks[leaver]);
        ran_again = false;
        CHECK_OK(pthread_once(&controls[leaver], [] { ran_again = true; }));
        CHECK_EQ(ran_again, throwers >> leaver & 1);
    }
    CHECK_EQ(caught, throwers);
    /* This runs whatever is left on the thread's list. */
    pthread_exit(nullptr);
}

int main()
{
    int order[] = {0, 1, 2};
    do
        for (throwers = 0; throwers < 1 << COROUTINES; throwers++)
            join_thread(start_thread(trial, order));
    while (std::next_permutation(order, order + COROUTINES));
    return 0;
}
