/* The plug-in of glibc_on_same_mutex.c. How it is loaded decides whose functions it gets. */
#include "mutex_calls.h"

const struct mutex_calls plugin_calls = BOUND_MUTEX_CALLS;
