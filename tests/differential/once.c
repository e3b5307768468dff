/* Several once controls, whose routines may run a later control in turn. */
#include "sequence.h"

enum { CONTROLS = 12 };

static pthread_once_t controls[CONTROLS];
static int chosen, runs;

static void routine(void)
{
    runs++;
    if (below(2) && ++chosen < CONTROLS)
        pthread_once(&controls[chosen], routine);
}

static int once(void *control)
{
    return pthread_once(control, routine);
}

void once_sequence(void)
{
    for (int i = 0; i < CONTROLS; i++)
        controls[i] = PTHREAD_ONCE_INIT;
    runs = 0;
    for (int i = 0; i < STEPS / 2; i++) {
        chosen = below(CONTROLS);
        printf("control %d\n", chosen);
        CALL(any_idle_thread(), once, &controls[chosen]);
        SHOW(runs);
    }
}
