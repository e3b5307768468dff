/* A record of the order in which handlers and destructors ran, for C and C++. */
#ifndef TRAIL_H
#define TRAIL_H

#include "check.h"

/* Weak, so that the files of one program share it. */
__attribute__((weak)) char trail[64];

/* Appends text to the trail. Fit to be a cleanup handler or a key's destructor. */
static inline void record(void *text)
{
    strcat(trail, (const char *)text);
}

/* Compares the trail and empties it. */
#define CHECK_TRAIL(expected)                                          \
    do {                                                               \
        if (strcmp(trail, expected) != 0)                              \
            FAIL("the order was \"%s\", not \"%s\"", trail, expected); \
        trail[0] = '\0';                                               \
    } while (0)

#endif
