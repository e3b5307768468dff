/* Each thread's cancellation state and type. A call gives the old value negated, or the error. */
#include "sequence.h"

static int setcancelstate(int *state)
{
    int old;
    int error = pthread_setcancelstate(*state, &old);
    return error ? error : -old;
}

static int setcanceltype(int *type)
{
    int old;
    int error = pthread_setcanceltype(*type, &old);
    return error ? error : -old;
}

void cancel_state_sequence(void)
{
    for (int i = 0; i < STEPS; i++) {
        int thread = any_idle_thread();
        int value = ONE_OF(0, 0, 1, 1, 2, -1);
        printf("value %d\n", value);
        if (below(20) == 0)
            replace(thread);
        else if (below(2))
            CALL(thread, setcancelstate, &value);
        else
            CALL(thread, setcanceltype, &value);
    }
}
