/*
 * A call that heddle passes on keeps every argument, and the place for a large result. A resolver
 * that heddle calls is told about the processor as the loader would tell it.
 */
// test-mode: preloaded
// test-shared: namesakes.part.c
#include "namesakes.h"

#include "check.h"

static void call_each(void)
{
    struct large result = own_accept(1, 2, 3, 4, 5, 6, 7, 8, 9, 1.5, 4);

    CHECK(result.sum == 45 && result.product == 6);
    CHECK_OK(own_tcdrain());
}

/* The first call is the one that makes heddle decide. */
__attribute__((section(".preinit_array"), used)) static void (*hook)(void) = call_each;

int main(void)
{
    call_each();
    return 0;
}
