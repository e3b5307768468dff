/* A thread that locks a mutex twice, at the end of calls through every shape of stack frame. */
#include "scenario.h"

#define FRAME __attribute__((noinline, noclone)) static
/* Keeps a frame's variable, and the call before it from becoming a jump. */
#define KEEP(variable) __asm__ volatile("" : : "r"(variable) : "memory")

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile int length = 1000;

FRAME void small(void)
{
    pthread_mutex_lock(&mutex);
    KEEP(0);
}

FRAME void large(void)
{
    char buffer[1 << 20];

    small();
    KEEP(buffer);
}

FRAME void variable(void)
{
    char buffer[length];

    large();
    KEEP(buffer);
}

/* Both leave the same stack pointer to all that they call. */
FRAME void left(void)
{
    variable();
    KEEP(1);
}

FRAME void right(void)
{
    variable();
    KEEP(2);
}

SCENARIO(two_ways)
{
    left();
    right();
    KEEP(0);
}

FRAME void handler(int number)
{
    small();
    KEEP(number);
}

SCENARIO(in_handler)
{
    small();
    signal(SIGUSR1, handler);
    raise(SIGUSR1);
}
