/*
 * Under SCHED_FIFO on one CPU a thread that spins, or yields, for one of lower priority does so for
 * ever. No primitive may, whichever instruction the lower thread was preempted at.
 */
// test-alone
// test-flags: -Wl,-z,now
// test-variant: private -DSHARING=PTHREAD_PROCESS_PRIVATE
// test-variant: native -DSHARING=PTHREAD_PROCESS_SHARED HEDDLE_PSHARED=native
#include "realtime.h"
#include "step.h"
#include "tasks.h"
#include "workload.h"

#include <sys/eventfd.h>

enum { LOW = 1, HIGH = LOW + WORKERS, ROUNDS = 5, STEPS_BETWEEN_RESTS = 200 };

static struct workload work;
static int doorbell;
static atomic_bool finished;
static atomic_int tours;

static void *ranked_worker(void *argument)
{
    static atomic_int rank;

    set_priority(LOW + rank++);
    return workload_worker(argument);
}

static void *tour_when_rung(void *unused)
{
    eventfd_t rings;

    set_priority(HIGH);
    while (eventfd_read(doorbell, &rings) == 0 && !finished) {
        workload_tour(&work);
        tours++;
    }
    return unused;
}

static bool get_preempted(void)
{
    static int steps;

    /* Not write(), which is the library's: this handler interrupts the library. */
    CHECK(syscall(SYS_write, doorbell, &(eventfd_t){1}, sizeof(eventfd_t)) > 0);
    if (++steps % STEPS_BETWEEN_RESTS == 0)
        sleep_us(1);
    return true;
}

int main(void)
{
    struct task high;

    go_realtime(LOW);
    workload_init(&work, ROUNDS, SHARING);
    /* Spinning is what a spin lock is for. */
    work.kinds = SPIN_LOCK;
    run_workers(&work, WORKERS, ranked_worker);
    workload_check(&work);

    doorbell = eventfd(0, 0);
    start_blocked(&high, tour_when_rung, NULL);
    start_stepping(get_preempted);
    workload_tour(&work);
    stop_stepping();
    finished = true;
    get_preempted();
    finish_task(&high);
    CHECK(tours > 0);
}
