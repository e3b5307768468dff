/*
 * After a process is killed while waiting on a native shared condition variable, the survivors can
 * still wait, signal, broadcast and destroy. POSIX does not promise this, and glibc hangs.
 */
// test-env: HEDDLE_PSHARED=native
#include "gate.h"
#include "tasks.h"

enum { ROUNDS = 8 };

static struct gate *gate;

static pid_t start_waiter(void)
{
    gate->open = false;
    pid_t child = fork_child();
    if (child == 0) {
        gate_wait(gate);
        _exit(EXIT_SUCCESS);
    }
    AWAIT(is_asleep(child));
    return child;
}

int main(void)
{
    gate = map_shared(sizeof *gate);
    gate_init(gate, PTHREAD_PROCESS_SHARED);
    for (int round = 0; round < ROUNDS; round++) {
        kill_child(start_waiter());
        pid_t survivor = start_waiter();
        gate_open(gate, round % 4 == 3 ? pthread_cond_broadcast : pthread_cond_signal);
        expect_success(survivor);
    }
    kill_child(start_waiter());
    CHECK_OK(pthread_cond_destroy(&gate->cond));
}
