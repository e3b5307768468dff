/* Always the setjmp form of glibc's macros, so that one program can hold both. */
#undef __EXCEPTIONS
#include <pthread.h>

#include "layers.h"

void glibc_setjmp_layer(void (*handler)(void *), void *argument)
{
    CLEANUP_LAYER(handler, argument);
}
