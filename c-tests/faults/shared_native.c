/*
 * HEDDLE_PSHARED chooses only what `init` makes. The object records which kind it is, so processes
 * on heddle can share it whatever their own setting, and wherever each has it mapped.
 */
// test-env: HEDDLE_PSHARED=native
#include "peer.h"

static const char *self;

static pid_t default_peer(const char *command)
{
    return start_program(self, command, "HEDDLE_PSHARED");
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        perform(argv[1]);
        return EXIT_SUCCESS;
    }
    self = argv[0];
    CASE("native objects");
    share(forked_peer, default_peer);
    CASE("glibc's objects");
    share(default_peer, forked_peer);
}
