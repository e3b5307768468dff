/*
 * A thread is stopped at each instruction of taking and releasing a read-mostly rwlock. Another
 * thread's try-locks and unlocks return meanwhile, and never let it in where it does not belong.
 */
// test-flags: -Wl,-z,now
// test-timeout: 60
// test-unrecorded: stepping through the recorder is too slow
#include "interrupt.h"

static pthread_rwlock_t rwlock;
static volatile enum { OUTSIDE, READING, WRITING } stopped_while;
static sem_t has_stopped;
static sem_t may_step;
static atomic_bool has_given_up;

static bool try_and_unlock(int (*try_lock)(pthread_rwlock_t *))
{
    int error = try_lock(&rwlock);

    if (error == EBUSY)
        return false;
    CHECK_OK(error);
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    return true;
}

static void *probe(void *unused)
{
    CHECK(!try_and_unlock(pthread_rwlock_tryrdlock) || stopped_while != WRITING);
    CHECK(!try_and_unlock(pthread_rwlock_trywrlock) || stopped_while == OUTSIDE);
    CHECK(!try_and_unlock(pthread_rwlock_tryrdlock) || stopped_while != WRITING);
    return unused;
}

static void probe_from_another_thread(void)
{
    join_unhindered(start_thread(probe, NULL));
}

static void renew_lock(void)
{
    rwlock_init(&rwlock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    make_read_mostly(&rwlock);
}

static void interrupt_visit(bool writes)
{
    renew_lock();
    start_branching(probe_from_another_thread);
    int error = writes ? pthread_rwlock_wrlock(&rwlock) : pthread_rwlock_rdlock(&rwlock);
    stopped_while = writes ? WRITING : READING;
    CHECK_OK(error);
    stopped_while = OUTSIDE;
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
    stop_stepping();
    CHECK(try_and_unlock(pthread_rwlock_trywrlock));
    end_branches();
}

static bool report_step(void)
{
    CHECK_OK(sem_post(&has_stopped));
    semaphore_wait(&may_step);
    return true;
}

static void *write_in_vain(void *unused)
{
    start_stepping(report_step);
    int error = pthread_rwlock_timedwrlock(&rwlock, &LONG_AGO);
    stop_stepping();
    CHECK_EQ(error, ETIMEDOUT);
    has_given_up = true;
    CHECK_OK(sem_post(&has_stopped));
    return unused;
}

/* Here the reader makes the copies, so in each of them the writer has stopped for good. */
static void unlock_under_stopped_writer(void)
{
    CHECK_OK(sem_init(&has_stopped, false, 0));
    CHECK_OK(sem_init(&may_step, false, 0));
    renew_lock();
    CHECK_OK(pthread_rwlock_rdlock(&rwlock));
    pthread_t writer = start_thread(write_in_vain, NULL);
    for (semaphore_wait(&has_stopped); !has_given_up; semaphore_wait(&has_stopped)) {
        pid_t copy = copy_process();

        if (copy == 0) {
            alarm(CHECK_PATIENCE_MS / 1000);
            CHECK(!try_and_unlock(pthread_rwlock_trywrlock));
            CHECK_OK(pthread_rwlock_unlock(&rwlock));
            probe(NULL);
            _exit(EXIT_SUCCESS);
        }
        expect_success(copy);
        CHECK_OK(sem_post(&may_step));
    }
    join_thread(writer);
    CHECK_OK(pthread_rwlock_unlock(&rwlock));
}

int main(void)
{
    /* Leaves the shortcuts of a process that has only ever had one thread. */
    probe_from_another_thread();
    CASE("reader");
    interrupt_visit(false);
    CASE("writer");
    interrupt_visit(true);
    CASE("writer behind a reader");
    unlock_under_stopped_writer();
}
