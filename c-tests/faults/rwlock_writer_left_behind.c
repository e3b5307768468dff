/*
 * A writer is stopped at each instruction, behind a reader of a read-mostly rwlock. In a copy of the
 * process, where that writer never runs again, the reader unlocks and can then write.
 */
// test-flags: -Wl,-z,now
// test-timeout: 60
// test-variant: try_stopped -DBLOCKS=false -DCOPY=copy_process
// test-variant: try_forked -DBLOCKS=false -DCOPY=fork_child
// test-variant: blocking_forked -DBLOCKS=true -DCOPY=fork_child
// test-unrecorded: stepping through the recorder is too slow
#include "interrupt.h"

static struct lock lock;
static struct task writer;
static atomic_bool has_stopped;
static atomic_bool runs_freely;
static sem_t may_step;

static bool stop(void)
{
    has_stopped = true;
    semaphore_wait(&may_step);
    return !runs_freely;
}

static void *write_in_steps(void *unused)
{
    start_stepping(stop);
    int error = BLOCKS ? pthread_rwlock_wrlock(&lock.rwlock)
                       : pthread_rwlock_trywrlock(&lock.rwlock);
    stop_stepping();
    CHECK_EQ(error, BLOCKS ? 0 : EBUSY);
    if (BLOCKS)
        lock_release(&lock);
    return unused;
}

/* False if the writer has returned or gone to sleep on the lock instead. */
static bool await_stop(void)
{
    AWAIT(has_stopped || writer.done || is_asleep(writer.id));
    return atomic_exchange(&has_stopped, false);
}

static void write_in_copy(int (*write_lock)(pthread_rwlock_t *))
{
    pid_t copy = COPY();

    if (copy == 0) {
        alarm(CHECK_PATIENCE_MS / 1000);
        lock_release(&lock);
        CHECK_OK(write_lock(&lock.rwlock));
        lock_release(&lock);
        read_once(&lock.rwlock);
        _exit(EXIT_SUCCESS);
    }
    expect_success(copy);
}

static void write_in_copies(void)
{
    write_in_copy(pthread_rwlock_trywrlock);
    write_in_copy(pthread_rwlock_wrlock);
}

int main(void)
{
    CHECK_OK(sem_init(&may_step, false, 0));
    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    make_read_mostly(&lock.rwlock);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    start_task(&writer, write_in_steps, NULL);
    AWAIT(has_stopped);
    while (await_stop()) {
        write_in_copies();
        CHECK_OK(sem_post(&may_step));
    }
    write_in_copies();

    runs_freely = true;
    CHECK_OK(sem_post(&may_step));
    lock_release(&lock);
    finish_task(&writer);
}
