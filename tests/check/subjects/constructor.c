/* A library that makes things before the program starts. Each run must have its own. */
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

static int counter;
static pid_t process;

__attribute__((constructor)) static void set_up(void)
{
    counter = eventfd(1, EFD_NONBLOCK);
    process = getpid();
}

__attribute__((destructor)) static void use_up(void)
{
    eventfd_t count;
    if (eventfd_read(counter, &count) != 0 || process != getpid())
        abort();
}
