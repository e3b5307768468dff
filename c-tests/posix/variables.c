/* What the library prints for each value of each HEDDLE_* variable. */
#include "expect.h"

#include <dlfcn.h>
#include <spawn.h>

static char *program;

/* Runs this program again with one variable set, and returns what it wrote to standard error. */
static const char *output_with(const char *name, const char *value, pid_t *child)
{
    static char text[1024];
    int ends[2];
    posix_spawn_file_actions_t actions;
    CHECK_OK(pipe(ends));
    CHECK_OK(posix_spawn_file_actions_init(&actions));
    CHECK_OK(posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO));
    CHECK_OK(setenv(name, value, true));
    char *arguments[] = {"example", "again", NULL};
    char *emulated[] = {getenv("TEST_EMULATOR"), "-0", "example", program, "again", NULL};
    if (emulated[0])
        CHECK_OK(posix_spawn(child, emulated[0], &actions, NULL, emulated, environ));
    else
        CHECK_OK(posix_spawn(child, program, &actions, NULL, arguments, environ));
    CHECK_OK(unsetenv(name));
    CHECK_OK(close(ends[1]));
    CHECK_OK(child_result(*child));
    memset(text, 0, sizeof text);
    CHECK(read(ends[0], text, sizeof text - 1) >= 0);
    CHECK_OK(close(ends[0]));
    return text;
}

static void check_text(const char *actual, const char *expected)
{
    if (strcmp(actual, expected) != 0)
        FAIL("the output was \"%s\", not \"%s\"", actual, expected);
}

static void check_output(const char *name, const char *value, const char *expected)
{
    pid_t child;
    CASE("%s=%s", name, value);
    check_text(output_with(name, value, &child), expected);
}

static void verbose(void)
{
    /* The system's headers lack this function, and only the linked program can name it. */
#ifdef TEST_PRELOADED
    const char *(*heddle_version)(void) = dlsym(RTLD_DEFAULT, "heddle_version");
#endif
    unsigned major, minor, patch;
    CHECK_EQ(sscanf(heddle_version(), "%u.%u.%u", &major, &minor, &patch), 3);

    pid_t child;
    char expected[128];
    const char *actual = output_with("HEDDLE_VERBOSE", "1", &child);
    snprintf(expected, sizeof expected, "heddle %s: serving example (pid %d)\n", heddle_version(),
             child);
    check_text(actual, expected);
}

int main(int argc, char **argv)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    OK(pthread_mutex_lock(&mutex));
    if (argc > 1)
        return 0;
    program = argv[0];
    unsetenv("HEDDLE_VERBOSE");

    verbose();
    check_output("HEDDLE_VERBOSE", "0", "");
    check_output("HEDDLE_SPIN", "on", "");
    check_output("HEDDLE_SPIN", "off", "");
    check_output("HEDDLE_SPIN", "", "");
    check_output("HEDDLE_PSHARED", "glibc", "");
    check_output("HEDDLE_PSHARED", "native", "");
    check_output("HEDDLE_SERVE", "mutex,cond", "");
    check_output("HEDDLE_SERVE", "none", "");

    check_output("HEDDLE_SERVE", "mutex,condition",
                 "heddle: ignoring HEDDLE_SERVE=mutex,condition: expected none, or some of "
                 "mutex,cond,rwlock,barrier,spin,once,sem,cancel\n");
    check_output("HEDDLE_VERBOSE", "yes", "heddle: ignoring HEDDLE_VERBOSE=yes: expected 0 or 1\n");
    check_output("HEDDLE_SPIN", "maybe",
                 "heddle: ignoring HEDDLE_SPIN=maybe: expected on or off\n");
    check_output("HEDDLE_PSHARED", "Native",
                 "heddle: ignoring HEDDLE_PSHARED=Native: expected glibc or native\n");
    check_output("HEDDLE_SPIN", "on\nsecond line",
                 "heddle: ignoring HEDDLE_SPIN=on...: expected on or off\n");
    return 0;
}
