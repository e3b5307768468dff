/* Variables and functions whose names are also the codes of C++ types. */
#include "scenario.h"

pthread_mutex_t m, a, Sa, x[2];

__attribute__((noinline)) void f(void)
{
    pthread_mutex_unlock(&m);
    pthread_mutex_unlock(&a);
    pthread_mutex_unlock(&Sa);
    CHECK_OK(pthread_mutex_unlock(&x[0]));
}

SCENARIO(short_names)
{
    f();
}
