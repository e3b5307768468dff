/*
 * A real-time thread that has waited to write is not kept out by its own rank when it then reads.
 * It goes before an ordinary writer that is still waiting.
 */
// test-alone
#include "locks.h"
#include "realtime.h"
#include "tasks.h"

enum { URGENT = 1, TIMEOUT_US = 5000 };

static struct lock lock;
static struct task writer;
static int (*read_lock)(pthread_rwlock_t *);

static void read_before_writer(void)
{
    CHECK_OK(read_lock(&lock.rwlock));
    CHECK(!writer.done);
    lock_release(&lock);
}

static void *write_then_read(void *unused)
{
    set_priority(URGENT);
    pass_through(&lock);
    read_before_writer();
    return unused;
}

static void *time_out_then_read(void *unused)
{
    set_priority(URGENT);
    CHECK(!lock_within(&lock, TIMEOUT_US));
    read_before_writer();
    return unused;
}

static void after_writing(void)
{
    struct task urgent;

    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    start_blocked(&writer, pass_through, &lock);
    start_blocked(&urgent, write_then_read, NULL);
    lock_release(&lock);
    finish_task(&urgent);
    finish_task(&writer);
}

static void after_timing_out(void)
{
    struct task urgent;

    lock_init(&lock, RWLOCK, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
    start_blocked(&writer, pass_through, &lock);
    start_task(&urgent, time_out_then_read, NULL);
    finish_task(&urgent);
    lock_release(&lock);
    finish_task(&writer);
}

int main(void)
{
    go_realtime(URGENT);
    go_ordinary();
    read_lock = pthread_rwlock_tryrdlock;
    CASE("tryrdlock after writing");
    after_writing();
    CASE("tryrdlock after timing out");
    after_timing_out();
    read_lock = pthread_rwlock_rdlock;
    CASE("rdlock after writing");
    after_writing();
}
