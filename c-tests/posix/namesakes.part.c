#include "namesakes.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/auxv.h>

struct large own_accept(long a, long b, long c, long d, long e, long f, long g, long h, long i,
                        double x, double y)
{
    return (struct large){.sum = a + b + c + d + e + f + g + h + i, .product = x * y};
}

struct large own_mtx_init(long a, long b, long c)
{
    return (struct large){.sum = a + b + c};
}

struct large first_result;

__attribute__((constructor)) static void call_first(void)
{
    __typeof__(&own_accept) volatile through_the_loader = own_accept;

    first_result = through_the_loader(1, 2, 3, 4, 5, 6, 7, 8, 9, 1.5, 4);
}

typedef int function(void);

static int succeed(void)
{
    return 0;
}

#ifdef __aarch64__

#include <sys/ifunc.h>

static int fail(void)
{
    return -1;
}

static function *choose(uint64_t first, const __ifunc_arg_t *all)
{
    bool is_right = first == (getauxval(AT_HWCAP) | _IFUNC_ARG_HWCAP) &&
                    all->_hwcap == getauxval(AT_HWCAP) && all->_hwcap2 == getauxval(AT_HWCAP2);
    return is_right ? succeed : fail;
}

#else

static function *choose(void)
{
    return succeed;
}

#endif

int own_tcdrain(void) __attribute__((ifunc("choose")));
