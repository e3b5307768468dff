/*
 * A program on plain glibc, with threads already running, loads the library itself or a plug-in
 * that is linked to it. The checks are in host.part.c and plugin.part.c.
 */
// test-mode: linked
// test-program: host.part.c
// test-plugin: plugin.part.c
// test-variant: library LOAD=library
// test-variant: plugin LOAD=plugin
// test-variant: deep_plugin LOAD=deep_plugin
#include "tasks.h"

int main(void)
{
    /* The harness wants a call from this process too. */
    pthread_testcancel();
    expect_success(start_program(getenv("TEST_PROGRAM"), getenv("LOAD"), NULL));
}
