/* A deferred request does not interrupt a system call that is not a cancellation point. */
#include "undisturbed.h"

int main(void)
{
    if (glibc_signals_everywhere())
        SKIP("this glibc sends its own signal wherever the thread is, with or without heddle");

    struct victim victim;
    victim_start(&victim, sleep_undisturbed, NULL);
    cancel_undisturbed_sleeper(&victim);
    return 0;
}
