/* What the scale tests share: a size from the command line, and a measure of memory. */
#ifndef SCALE_H
#define SCALE_H

#include "check.h"

/* Room for the library's fixed tables to be paged in, and for the test's own noise. */
enum { SLACK_KIB = 512 };

static inline long size_argument(int argc, char **argv, long otherwise)
{
    if (argc < 2)
        return otherwise;
    char *end;
    long size = strtol(argv[1], &end, 10);
    if (argc > 2 || *end != '\0' || size <= 0)
        FAIL("usage: %s [SIZE], where SIZE is a positive number", argv[0]);
    return size;
}

/* The resident memory of this process that no file backs, counted page by page. */
static inline long memory_kib(void)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    char line[128];
    long kib = -1;

    CHECK(file != NULL);
    while (fgets(line, sizeof line, file) != NULL)
        sscanf(line, "Anonymous: %ld", &kib);
    CHECK_OK(fclose(file));
    CHECK(kib >= 0);
    return kib;
}

static inline void check_no_growth(long before_kib)
{
    long growth = memory_kib() - before_kib;

    if (growth > SLACK_KIB)
        FAIL("memory grew by %ld KiB", growth);
}

#endif
