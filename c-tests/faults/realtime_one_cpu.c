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

/* Any loop that retries an atomic update can be kept going by a rival at every instruction. */
enum { MAX_STEPS = 8000 };

static struct workload work;
static int doorbell;
static volatile int steps;
static atomic_bool finished;
static atomic_int visits;

static void *ranked_worker(void *argument)
{
    static atomic_int rank;

    set_priority(LOW + rank++);
    return workload_worker(argument);
}

/* Calls that never wait for an object, and so get as far as the library's internal locks. */
static void poke(struct workload *objects)
{
    struct lock *rwlock = &objects->locks[RWLOCK];

    CHECK_OK(pthread_cond_broadcast(&objects->turn_changed));
    if (pthread_rwlock_tryrdlock(&rwlock->rwlock) == 0)
        lock_release(rwlock);
    if (lock_try(rwlock))
        lock_release(rwlock);
}

static void *visit_when_rung(void *visit)
{
    eventfd_t rings;

    set_priority(HIGH);
    while (eventfd_read(doorbell, &rings) == 0 && !finished) {
        ((void (*)(struct workload *))visit)(&work);
        visits++;
    }
    return NULL;
}

static bool get_preempted(void)
{
    /* Not write(), which is the library's: this handler interrupts the library. */
    CHECK(syscall(SYS_write, doorbell, &(eventfd_t){1}, sizeof(eventfd_t)) > 0);
    if (++steps % STEPS_BETWEEN_RESTS == 0)
        sleep_us(HOLD_US);
    return steps < MAX_STEPS;
}

static void preempt_everywhere(void (*visit)(struct workload *))
{
    struct lock *rwlock = &work.locks[RWLOCK];
    struct task high;

    finished = false;
    visits = steps = 0;
    start_blocked(&high, visit_when_rung, visit);
    start_stepping(get_preempted);
    workload_tour(&work);
    CHECK_OK(pthread_rwlock_rdlock(&rwlock->rwlock));
    CHECK(!lock_by(rwlock, LONG_AGO));
    lock_release(rwlock);
    stop_stepping();
    finished = true;
    get_preempted();
    finish_task(&high);
    CHECK(visits > 0);
}

int main(void)
{
    go_realtime(LOW);
    workload_init(&work, ROUNDS, SHARING);
    /* Spinning is what a spin lock is for. */
    work.kinds = SPIN_LOCK;
    run_workers(&work, WORKERS, ranked_worker);
    workload_check(&work);

    doorbell = eventfd(0, 0);
    preempt_everywhere(workload_tour);
    preempt_everywhere(poke);
}
