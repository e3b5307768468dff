/* What the programs on C libraries share. Each is run as `PROGRAM MODE ITEMS`, puts the numbers
 * below ITEMS through its library, and prints the sum of those that came out right. */
#ifndef ITEMS_H
#define ITEMS_H

#include <err.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) \
    ((condition) ? (void)0 : errx(1, "%s:%d: %s is false", __FILE__, __LINE__, #condition))

enum { THREADS = 2 };

/* One thread's numbers: `first`, and every THREADS-th after it that is below `end`. */
struct share {
    uint64_t first;
    uint64_t end;
    uint64_t sum;
};

static inline uint64_t count_items(int argc, char **argv)
{
    if (argc != 3) {
        errx(2, "usage: %s MODE ITEMS", argv[0]);
    }
    return strtoull(argv[2], NULL, 10);
}

static inline int print_sum(uint64_t sum)
{
    return printf("%" PRIu64 "\n", sum) < 0;
}

/* Runs `body` on a share in each of the threads, and adds up their sums. */
static inline uint64_t share_out(uint64_t items, void *(*body)(void *))
{
    pthread_t threads[THREADS];
    struct share shares[THREADS];
    uint64_t sum = 0;
    for (unsigned i = 0; i < THREADS; i++) {
        shares[i] = (struct share){.first = i, .end = items};
        REQUIRE(pthread_create(&threads[i], NULL, body, &shares[i]) == 0);
    }
    for (unsigned i = 0; i < THREADS; i++) {
        REQUIRE(pthread_join(threads[i], NULL) == 0);
        sum += shares[i].sum;
    }
    return sum;
}

#endif
