/*
 * A library that defines each of NAMES, which is a list of the form F(read) F(write), and counts the
 * calls that arrive with all the arguments that caller.c gives. Only a pthread function is sure to
 * have no more than POSIX gives it.
 */
__attribute__((weak)) int calls_to_spy;

#define F(name)                                                                           \
    void spy_##name(void *, void *, long, long, long, long, long, double) __asm__(#name); \
    void spy_##name(void *a, void *b, long c, long d, long e, long f, long g, double h)   \
    {                                                                                     \
        int has_all = b && c == 3 && d == 4 && e == 5 && f == 6 && g == 7 && h == 8;      \
        calls_to_spy += a && (has_all || __builtin_strstr(#name, "pthread_"));            \
    }

NAMES
