/*
 * A setuid program linked to heddle ignores every HEDDLE_* variable. The kernel treats a program
 * as setuid whenever it starts with differing real and effective ids, so no such file is needed.
 */
// test-mode: linked
// test-variant: verbose VARIABLE=HEDDLE_VERBOSE VALUE=1
// test-variant: spin VARIABLE=HEDDLE_SPIN VALUE=maybe
// test-variant: pshared VARIABLE=HEDDLE_PSHARED VALUE=maybe
#include "tasks.h"
#include "workload.h"

#include <sys/auxv.h>
#include <sys/stat.h>

enum { NOBODY = 65534 };

/* Each of the settings makes the library write a line, if it reads the variable. */
static bool library_speaks(const char *self, bool setuid)
{
    struct stat messages;
    pid_t child = fork_child();

    if (child == 0) {
        if (setuid && setresuid(NOBODY, 0, 0) != 0)
            SKIP("only root can start a program as setuid");
        CHECK_OK(setenv(getenv("VARIABLE"), getenv("VALUE"), true));
        CHECK(freopen("messages", "w", stderr) != NULL);
        execl(self, self, setuid ? "setuid" : "plain", NULL);
        FAIL("cannot run %s", self);
    }
    expect_success(child);
    CHECK_OK(stat("messages", &messages));
    return messages.st_size > 0;
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        struct workload work;

        CHECK_EQ(getauxval(AT_SECURE), strcmp(argv[1], "setuid") == 0);
        workload_init(&work, 1, PTHREAD_PROCESS_SHARED);
        workload_run(&work);
        return EXIT_SUCCESS;
    }
    CHECK(library_speaks(argv[0], false));
    CHECK(!library_speaks(argv[0], true));
}
