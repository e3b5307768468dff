/* SIZE threads (2,000) all wait on one object of each kind, and all are served. */
// test-alone
// test-timeout: 120
#include "faults/gate.h"
#include "scale.h"

#include <stdatomic.h>

enum { STACK_SIZE = 128 << 10, STACK_TOUCHED = 8 << 10, PASSES = 2 };

static const enum lock_kind kinds[] = {DEFAULT_MUTEX, RECURSIVE_MUTEX, RWLOCK, SEMAPHORE};
enum { KINDS = sizeof kinds / sizeof *kinds };

static long threads;
static struct lock lock;
static struct gate gate;
static pthread_barrier_t barrier;
static atomic_long arrived;
static long served;

/* How deep a wait goes depends on whether it polls or sleeps, and that is no growth. */
__attribute__((noinline)) static void touch_stack(void)
{
    char room[STACK_TOUCHED];

    explicit_bzero(room, sizeof room);
}

static void *join_crowd(void *unused)
{
    touch_stack();
    for (int pass = 0; pass < PASSES; pass++) {
        for (int i = 0; i < KINDS; i++) {
            barrier_wait(&barrier);
            arrived++;
            lock_acquire(&lock);
            served++;
            lock_release(&lock);
            barrier_wait(&barrier);
        }

        /* Every thread holds the read lock while it waits at the gate. */
        barrier_wait(&barrier);
        arrived++;
        CHECK_OK(pthread_rwlock_rdlock(&lock.rwlock));
        arrived++;
        gate_wait(&gate);
        lock_release(&lock);
        barrier_wait(&barrier);
    }
    barrier_wait(&barrier);
    return unused;
}

static void let_crowd_queue(enum lock_kind kind)
{
    lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
    lock_acquire(&lock);
    arrived = served = 0;
    barrier_wait(&barrier);
    AWAIT(arrived == threads);
    CHECK_EQ(served, 0);
    lock_release(&lock);
}

static void serve_crowd(void)
{
    for (int i = 0; i < KINDS; i++) {
        let_crowd_queue(kinds[i]);
        barrier_wait(&barrier);
        CHECK_EQ(served, threads);
        lock_destroy(&lock);
    }

    gate.open = false;
    let_crowd_queue(RWLOCK);
    AWAIT(arrived == 2 * threads);
    CHECK(!lock_try(&lock));
    gate_open(&gate, pthread_cond_broadcast);
    pass_through(&lock);
    barrier_wait(&barrier);
    lock_destroy(&lock);
}

int main(int argc, char **argv)
{
    pthread_attr_t attributes;

    threads = size_argument(argc, argv, 2000);
    pthread_t *crowd = calloc(threads, sizeof *crowd);
    CHECK(crowd != NULL);
    barrier_init(&barrier, threads + 1, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_attr_init(&attributes));
    CHECK_OK(pthread_attr_setstacksize(&attributes, STACK_SIZE));
    for (long i = 0; i < threads; i++)
        CHECK_OK(pthread_create(&crowd[i], &attributes, join_crowd, NULL));

    /* The first pass pages the rest in. */
    serve_crowd();
    long before = memory_kib();
    for (int pass = 1; pass < PASSES; pass++)
        serve_crowd();
    check_no_growth(before);

    barrier_wait(&barrier);
    for (long i = 0; i < threads; i++)
        join_thread(crowd[i]);
}
