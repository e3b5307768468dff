/* A layer registers a clean-up in one particular way, and then calls the next layer. */
#ifndef LAYERS_H
#define LAYERS_H

#ifdef __cplusplus
extern "C" {
#endif

void next_layer(void);

void heddle_layer(void (*handler)(void *), void *argument);
void glibc_layer(void (*handler)(void *), void *argument);
void glibc_setjmp_layer(void (*handler)(void *), void *argument);

#ifdef __cplusplus
}
#endif

/* The body of each layer that uses the macros, whichever header they came from. */
#define CLEANUP_LAYER(handler, argument)         \
    do {                                         \
        pthread_cleanup_push(handler, argument); \
        next_layer();                            \
        pthread_cleanup_pop(1);                  \
    } while (0)

#endif
