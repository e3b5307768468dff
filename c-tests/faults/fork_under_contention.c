/*
 * Whatever other threads were doing at the moment of a fork, the child can initialise the same
 * objects again and use them: no state outside an object survives to get in the way.
 */
// test-timeout: 120
#include "tasks.h"
#include "workload.h"

enum { FORKS = 40, HAMMERS = 3 };

static struct workload work;
static atomic_bool finished;

static void *hammer(void *unused)
{
    while (!finished) {
        workload_tour(&work);
        make_read_mostly(&work.locks[RWLOCK].rwlock);
        for (int i = 0; i < MANY_READS / 100; i++)
            workload_tour(&work);
    }
    return unused;
}

int main(void)
{
    pthread_t threads[HAMMERS];

    workload_init(&work, 1, PTHREAD_PROCESS_PRIVATE);
    for (int i = 0; i < HAMMERS; i++)
        threads[i] = start_thread(hammer, NULL);

    for (int i = 0; i < FORKS; i++) {
        pid_t child = fork_child();
        if (child == 0) {
            workload_init(&work, 1, PTHREAD_PROCESS_PRIVATE);
            make_read_mostly(&work.locks[RWLOCK].rwlock);
            workload_run(&work);
            workload_destroy(&work);
            _exit(EXIT_SUCCESS);
        }
        expect_success(child);
    }
    finished = true;
    for (int i = 0; i < HAMMERS; i++)
        join_thread(threads[i]);
}
