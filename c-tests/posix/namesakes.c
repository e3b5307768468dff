/*
 * A call that heddle passes on keeps every argument, and the place for a large result. A resolver
 * that heddle calls is told about the processor as the loader would tell it.
 */
// test-mode: preloaded
// test-shared: namesakes.part.c
#include "namesakes.h"

#include "check.h"

int main(void)
{
    CHECK(first_result.sum == 45 && first_result.product == 6);
    struct large result = own_accept(1, 2, 3, 4, 5, 6, 7, 8, 9, 1.5, 4);
    CHECK(result.sum == 45 && result.product == 6);
    CHECK_EQ(own_mtx_init(1, 2, 3).sum, 6);
    CHECK_OK(own_tcdrain());
    return 0;
}
