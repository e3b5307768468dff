/*
 * Each subject holds many scenarios, and runs the one that its first argument names.
 *
 * A comment of the form @NAME marks a line that the report on scenario NAME must show. The tests
 * check that it shows those lines and no others.
 */
#ifndef SCENARIO_H
#define SCENARIO_H

#include "check.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

/* Longer than the command waits before it takes a wait seriously. */
enum { LONG_US = 600000 };

struct scenario {
    const char *name;
    void (*run)(void);
};

static struct scenario scenarios[64];
static int scenario_count;

#define SCENARIO(id)                                        \
    static void id(void);                                   \
    __attribute__((constructor)) static void add_##id(void) \
    {                                                       \
        scenarios[scenario_count].name = #id;               \
        scenarios[scenario_count++].run = id;               \
    }                                                       \
    static void id(void)

int main(int argc, char **argv)
{
    CHECK(argc > 1);
    for (int i = 0; i < scenario_count; i++) {
        if (strcmp(scenarios[i].name, argv[1]) == 0) {
            scenarios[i].run();
            return 0;
        }
    }
    FAIL("there is no scenario %s", argv[1]);
}

static int arrivals;

/* Waits, unseen by the library, until there have been `count` calls of this function. */
static inline void meet(int count)
{
    __atomic_add_fetch(&arrivals, 1, __ATOMIC_SEQ_CST);
    AWAIT(__atomic_load_n(&arrivals, __ATOMIC_SEQ_CST) >= count);
}

static inline void run_thread(void *(*routine)(void *))
{
    join_thread(start_thread(routine, NULL));
}

/* Their arguments are 0 and 1. */
static inline void run_both(void *(*first)(void *), void *(*second)(void *))
{
    pthread_t threads[] = {start_thread(first, (void *)0), start_thread(second, (void *)1)};
    join_thread(threads[0]);
    join_thread(threads[1]);
}

static pid_t sleeper;

/* A thread calls this just before the wait that start_sleeper waits for. */
static inline void about_to_sleep(void)
{
    __atomic_store_n(&sleeper, gettid(), __ATOMIC_SEQ_CST);
}

static inline pthread_t start_sleeper(void *(*routine)(void *), void *argument)
{
    sleeper = 0;
    pthread_t thread = start_thread(routine, argument);
    AWAIT(is_asleep(__atomic_load_n(&sleeper, __ATOMIC_SEQ_CST)));
    return thread;
}

static inline void *shared_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    CHECK(memory != MAP_FAILED);
    return memory;
}

static inline void await_child(pid_t child)
{
    int status;

    CHECK_EQ(waitpid(child, &status, 0), child);
    CHECK_EQ(status, 0);
}

#endif
