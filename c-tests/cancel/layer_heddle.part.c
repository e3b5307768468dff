#include <heddle.h>

#include "layers.h"

void heddle_layer(void (*handler)(void *), void *argument)
{
    CLEANUP_LAYER(handler, argument);
}
