/*
 * Usage: sequence FAMILY FIRST-SEED COUNT
 * Prints the file that serves the calls, and then for each seed a sequence and its results.
 */
#include "sequence.h"

#include <dlfcn.h>

static struct actor actors[THREADS];
static bool blocked[THREADS];
static unsigned short random_state[3];

clockid_t chosen_clock;
struct timespec deadline;
bool real_time;

int below(int bound)
{
    return (int)(erand48(random_state) * bound);
}

bool is_blocked(int thread)
{
    return blocked[thread];
}

int blocked_threads(void)
{
    int count = 0;
    for (int thread = 0; thread < THREADS; thread++)
        count += blocked[thread];
    return count;
}

int any_idle_thread(void)
{
    for (;;) {
        int thread = below(THREADS);
        if (!blocked[thread])
            return thread;
    }
}

static int print_result(int result)
{
    printf(" = %d\n", result);
    return result;
}

int show(const char *text, int result)
{
    printf("main: %s", text);
    return print_result(result);
}

int call(int thread, const char *name, action function, void *object)
{
    printf("thread %d: %s", thread, name);
    return print_result(actor_call(&actors[thread], function, object));
}

void block(int thread, const char *name, action function, void *object)
{
    printf("thread %d: %s", thread, name);
    blocked[thread] = true;
    puts(actor_blocks(&actors[thread], function, object) ? " blocks" : " does not block");
}

int collect_silently(int thread)
{
    blocked[thread] = false;
    return actor_result(&actors[thread]);
}

int collect(int thread)
{
    printf("thread %d: returns", thread);
    return print_result(collect_silently(thread));
}

void replace(int thread)
{
    printf("thread %d: ends\n", thread);
    actor_stop(&actors[thread]);
    actor_start(&actors[thread]);
}

void choose_deadline(bool may_be_negative)
{
    chosen_clock = ONE_OF(CLOCK_REALTIME, CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_MONOTONIC,
                          CLOCK_THREAD_CPUTIME_ID, CLOCK_BOOTTIME);

    deadline.tv_nsec = ONE_OF(0, 1, 999999999, 999999999, 1000000000, -1);
    /* Which error wins is unspecified when a deadline is both malformed and in the past. */
    bool malformed = deadline.tv_nsec < 0 || deadline.tv_nsec > 999999999;
    deadline.tv_sec = may_be_negative && !malformed ? ONE_OF(0, -1, INT_MIN) : 0;
    printf("clock %d, deadline {%ld, %ld}\n", chosen_clock, deadline.tv_sec, deadline.tv_nsec);
}

static const struct {
    const char *name;
    void (*run)(void);
} families[] = {
    {"attribute", attribute_sequence},
    {"barrier", barrier_sequence},
    {"c11", c11_sequence},
    {"cancel_state", cancel_state_sequence},
    {"cond", cond_sequence},
    {"mutex", mutex_sequence},
    {"once", once_sequence},
    {"rwlock", rwlock_sequence},
    {"semaphore", semaphore_sequence},
    {"spin", spin_sequence},
};

static void run_seed(void (*sequence)(void), unsigned seed)
{
    printf("seed %u\n", seed);
    /* Neighbouring seeds would otherwise start with nearly the same choices. */
    unsigned long spread = (seed + 1ul) * 0x9e3779b97f4a7c15;
    memcpy(random_state, (char *)&spread + 2, sizeof random_state);
    for (int thread = 0; thread < THREADS; thread++)
        actor_start(&actors[thread]);
    sequence();
    for (int thread = 0; thread < THREADS; thread++)
        actor_stop(&actors[thread]);
}

int main(int argc, char **argv)
{
    Dl_info server;
    if (argc != 4 || !dladdr(dlsym(RTLD_DEFAULT, "pthread_mutex_lock"), &server))
        return 2;
    /* Unbuffered, so that the call that hangs or crashes is seen. */
    setvbuf(stdout, NULL, _IONBF, 0);
    puts(server.dli_fname);

    /* Only mutexes have ceilings. Each thread sleeps between its calls, so this starves nobody. */
    struct sched_param priority = {.sched_priority = 2};
    real_time = strcmp(argv[1], "mutex") == 0
                && pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority) == 0;

    unsigned first = strtoul(argv[2], NULL, 10);
    unsigned count = strtoul(argv[3], NULL, 10);
    for (size_t i = 0; i < sizeof families / sizeof *families; i++)
        if (strcmp(argv[1], families[i].name) == 0)
            for (unsigned seed = first; seed != first + count; seed++)
                run_seed(families[i].run, seed);
    return 0;
}
