/* Prints a word, so that a test can tell whether it ran. */
#include <stdio.h>

int main(void)
{
    puts("hello");
    return 0;
}
