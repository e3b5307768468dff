/* glibc's macros use a landing pad under -fexceptions, and setjmp otherwise. */
#include <pthread.h>

#include "layers.h"

void glibc_layer(void (*handler)(void *), void *argument)
{
    CLEANUP_LAYER(handler, argument);
}
