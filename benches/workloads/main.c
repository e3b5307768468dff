/* Runs one workload once, and prints what it measured as a line of JSON and then the file that
 * served its calls. */
#include "workloads.h"

#include <dlfcn.h>
#include <getopt.h>
#include <inttypes.h>
#include <limits.h>
#include <link.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef PEER_PARKING_LOT
__attribute__((visibility("default"))) struct lock_table lock_table;
#endif

static void ignore(void *object)
{
    (void)object;
}

void (*const volatile do_nothing)(void *) = ignore;

static const char usage[] =
    "usage: workloads WORKLOAD [OPTION]...\n"
    "  mutex, short-mutex, rwlock, short-rwlock, ping-pong, broadcast, buffer, pool\n"
    "  with POSIX threads also: recursive, semaphore, barrier, read, start\n"
    "\n"
    "  --threads N    threads to create; 0 works on the only thread (2)\n"
    "  --hold N       steps of work inside the lock, about four cycles each (0)\n"
    "  --think N      steps of work outside it (0)\n"
    "  --writes N     percentage of rwlock operations that write (0)\n"
    "  --warm MS      time before measuring (20)\n"
    "  --measure MS   time over which throughput is measured (500)\n"
    "  --waits MS     time after that over which each wait is timed (100)\n"
    "  --unpinned     do not pin the threads round-robin to the CPUs\n"
    "  --niced        give every second thread the lowest priority";

struct workload {
    const char *name;
    struct measurement (*run)(void);
    /* The function that it is about, as the dynamic linker bound it for this program. */
    void *call;
};

static struct workload find_workload(const char *name)
{
    const struct workload workloads[] = {
        {"mutex", run_mutex, MUTEX_CALL},
        {"short-mutex", run_short_mutex, MUTEX_CALL},
        {"rwlock", run_rwlock, RWLOCK_CALL},
        {"short-rwlock", run_short_rwlock, RWLOCK_CALL},
        {"ping-pong", run_ping_pong, CONDITION_CALL},
        {"broadcast", run_broadcast, CONDITION_CALL},
        {"buffer", run_buffer, CONDITION_CALL},
        {"pool", run_pool, CONDITION_CALL},
#ifdef PEER_POSIX
        {"recursive", run_recursive, MUTEX_CALL},
        {"semaphore", run_semaphore, sem_wait},
        {"barrier", run_barrier, pthread_barrier_wait},
        {"read", run_read, read},
        {"start", run_start, MUTEX_CALL},
#endif
    };
    for (size_t i = 0; i < sizeof workloads / sizeof *workloads; i++) {
        if (strcmp(workloads[i].name, name) == 0) {
            return workloads[i];
        }
    }
    fail("this build has no workload named %s\n%s", name, usage);
}

/* Returns the workload's name. */
static const char *parse_arguments(int argc, char **argv)
{
    static const struct option options[] = {
        {"threads", required_argument, NULL, 'n'},
        {"hold", required_argument, NULL, 'n'},
        {"think", required_argument, NULL, 'n'},
        {"writes", required_argument, NULL, 'n'},
        {"warm", required_argument, NULL, 'n'},
        {"measure", required_argument, NULL, 'n'},
        {"waits", required_argument, NULL, 'n'},
        {"unpinned", no_argument, NULL, 'u'},
        {"niced", no_argument, NULL, 'i'},
        {0},
    };
    /* In the order of `options`. */
    const struct {
        unsigned *value;
        unsigned most;
    } numbers[] = {
        {&settings.threads, MOST_THREADS},
        {&settings.hold, INT_MAX},
        {&settings.think, INT_MAX},
        {&settings.writes, 100},
        {&settings.milliseconds[WARMING], INT_MAX},
        {&settings.milliseconds[MEASURING], INT_MAX},
        {&settings.milliseconds[TIMING_WAITS], INT_MAX},
    };

    settings = (struct settings){.threads = 2, .milliseconds = {20, 500, 100}};
    int option;
    int index;
    while ((option = getopt_long(argc, argv, "", options, &index)) != -1) {
        if (option == 'u') {
            settings.unpinned = true;
        } else if (option == 'i') {
            settings.niced = true;
        } else if (option == 'n') {
            char *end;
            unsigned long value = strtoul(optarg, &end, 10);
            if (end == optarg || *end != '\0' || value > numbers[index].most) {
                fail("--%s takes a number up to %u, not %s", options[index].name,
                     numbers[index].most, optarg);
            }
            *numbers[index].value = value;
        } else {
            fail("%s", usage);
        }
    }
    if (optind != argc - 1) {
        fail("%s", usage);
    }
    return argv[optind];
}

/* smaps_rollup walks the page tables, where the counters in `status` are only estimates. */
static uint64_t resident_bytes(void)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    uint64_t kibibytes;
    REQUIRE(file != NULL && fscanf(file, "%*[^\n] Rss: %" SCNu64, &kibibytes) == 1);
    fclose(file);
    return kibibytes * 1024;
}

static int add_tls_bytes(struct dl_phdr_info *module, size_t size, void *total)
{
    (void)size;
    for (unsigned i = 0; i < module->dlpi_phnum; i++) {
        if (module->dlpi_phdr[i].p_type == PT_TLS) {
            *(uint64_t *)total += module->dlpi_phdr[i].p_memsz;
        }
    }
    return 0;
}

__attribute__((visibility("default"))) int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--exit") == 0) {
        return 0;
    }
    struct workload workload = find_workload(parse_arguments(argc, argv));
    uint64_t resident = resident_bytes();
    uint64_t tls = 0;
    dl_iterate_phdr(add_tls_bytes, &tls);
    Dl_info server;
    REQUIRE(dladdr(workload.call, &server) != 0);

    struct measurement result = workload.run();

    printf("{\"time_ns\": %.3f, \"cpu_ns\": %.3f, \"tail_wait_ns\": %" PRIu64
           ", \"worst_wait_ns\": %" PRIu64 ", \"operations\": %" PRIu64
           ", \"resident_bytes\": %" PRIu64 ", \"tls_bytes\": %" PRIu64 "}\nserved by %s\n",
           (double)result.elapsed / result.operations, (double)result.cpu / result.operations,
           result.tail_wait, result.worst_wait, result.operations, resident, tls,
           server.dli_fname);
    return fflush(stdout) == 0 ? 0 : 1;
}
