/* Small two-dimensional transforms, each of which FFTW splits between its threads. */
#include "items.h"

#include <fftw3.h>
#include <math.h>
#include <string.h>

enum { SIDE = 64, POINTS = SIDE * SIDE };

int main(int argc, char **argv)
{
    uint64_t items = count_items(argc, argv);
    REQUIRE(strcmp(argv[1], "transform") == 0);
    REQUIRE(fftw_init_threads() != 0);
    fftw_plan_with_nthreads(THREADS);
    fftw_complex *signal = fftw_alloc_complex(POINTS);
    fftw_complex *spectrum = fftw_alloc_complex(POINTS);
    REQUIRE(signal != NULL && spectrum != NULL);
    /* An estimated plan is the same in every run. */
    fftw_plan plan = fftw_plan_dft_2d(SIDE, SIDE, signal, spectrum, FFTW_FORWARD, FFTW_ESTIMATE);
    REQUIRE(plan != NULL);
    memset(signal, 0, POINTS * sizeof *signal);

    uint64_t sum = 0;
    for (uint64_t number = 0; number < items; number++) {
        /* Wherever an impulse is, every frequency has its height. Both wander over all the points. */
        double *impulse = signal[number % POINTS];
        const double *frequency = spectrum[number * (SIDE + 1) % POINTS];
        impulse[0] = number;
        fftw_execute(plan);
        impulse[0] = 0;
        sum += llround(hypot(frequency[0], frequency[1]));
    }
    return print_sum(sum);
}
