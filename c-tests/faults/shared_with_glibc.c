/* A process on heddle and one on plain glibc share every kind of object, initialised by either. */
// test-program: glibc_peer.part.c
#include "peer.h"

static pid_t glibc_peer(const char *command)
{
    return start_program(getenv("TEST_PROGRAM"), command, "LD_PRELOAD");
}

int main(void)
{
    CASE("initialised by heddle");
    share(forked_peer, glibc_peer);
    CASE("initialised by glibc");
    share(glibc_peer, forked_peer);
}
