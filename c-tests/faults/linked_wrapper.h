/* What linked_wrapper.part.c offers. */
#ifndef LINKED_WRAPPER_H
#define LINKED_WRAPPER_H

enum { OWN_SUCCESS = 1 };

struct calls {
    int write, trylock;
};

struct calls wrapped_calls(void);

/* It has the name of C11's function, and neither its signature nor its results. */
int own_cnd_timedwait(void *cond, const char *name, long count, double seconds)
    __asm__("cnd_timedwait");

#endif
