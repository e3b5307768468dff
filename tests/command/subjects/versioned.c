/* Uses heddle.h, and prints the library's version from a cleanup handler. */
#include <heddle.h>
#include <stdio.h>

static void print_version(void *unused)
{
    (void)unused;
    puts(heddle_version());
}

int main(void)
{
    pthread_cleanup_push(print_version, NULL);
    pthread_cleanup_pop(1);
    return 0;
}
