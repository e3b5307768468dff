/*
 * The next owner may destroy and unmap an object at once, so a release touches nothing after the
 * write that lets that owner in. The releasing thread is stepped, and the successor gets its
 * chance after every instruction: a late touch is a segmentation fault.
 */
// test-flags: -Wl,-z,now
// test-timeout: 120
// test-variant: private -DSHARING=PTHREAD_PROCESS_PRIVATE
// test-variant: shared -DSHARING=PTHREAD_PROCESS_SHARED HEDDLE_PSHARED=native
#include "gate.h"
#include "step.h"
#include "tasks.h"

/* A successor that stays busy for this long is spinning on something that the release holds. */
enum { CHANCE_MS = 20 };
/* A waiter that stirs at every instruction can make a release start again for ever. */
enum { MAX_INTERRUPTIONS = 400 };

static union {
    struct lock lock;
    struct gate gate;
    pthread_barrier_t barrier;
} *object;

static struct task successor;
static atomic_int interruptions;

static void count_interruption(int number)
{
    (void)number;
    interruptions++;
}

/* A signal makes the successor look at the object again, even before it has been woken. */
static bool give_successor_a_chance(void)
{
    int before = interruptions;

    if (before < MAX_INTERRUPTIONS) {
        tgkill(getpid(), successor.id, SIGUSR1);
        AWAIT(successor.done || interruptions != before);
    }
    long long limit = now_ms() + CHANCE_MS;
    while (!successor.done && !is_asleep(successor.id) && now_ms() < limit)
        sleep_us(1);
    return !successor.done;
}

static void start_successor(void *(*routine)(void *))
{
    interruptions = 0;
    start_blocked(&successor, routine, NULL);
}

/* The addresses stay reserved, so that nothing else can be mapped there and hide a late touch. */
static void unmap_object(void)
{
    int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS;

    CHECK_EQ(mmap(object, sizeof *object, PROT_NONE, flags, -1, 0), object);
}

static void *discard_lock(void)
{
    lock_release(&object->lock);
    lock_destroy(&object->lock);
    unmap_object();
    return NULL;
}

static void *wait_for_lock(void *unused)
{
    (void)unused;
    lock_acquire(&object->lock);
    return discard_lock();
}

/* Never sleeps on the lock, which leaves the release on its uncontended path. */
static void *poll_for_lock(void *unused)
{
    (void)unused;
    while (!lock_try(&object->lock))
        usleep(1000);
    return discard_lock();
}

enum hold { EXCLUSIVE, READ, READ_WHEN_READ_MOSTLY };

static void release_lock(enum lock_kind kind, enum hold hold, void *(*next)(void *))
{
    CASE("%s, hold %d, %s", kind_name(kind), hold, next == wait_for_lock ? "waiter" : "poller");
    object = map_shared(sizeof *object);
    lock_init(&object->lock, kind, SHARING);
    if (hold == READ_WHEN_READ_MOSTLY)
        make_read_mostly(&object->lock.rwlock);
    if (hold == EXCLUSIVE)
        lock_acquire(&object->lock);
    else
        CHECK_OK(pthread_rwlock_rdlock(&object->lock.rwlock));
    start_successor(next);

    start_stepping(give_successor_a_chance);
    lock_release(&object->lock);
    stop_stepping();
    finish_task(&successor);
}

static void *wait_at_barrier(void *unused)
{
    barrier_wait(&object->barrier);
    CHECK_OK(pthread_barrier_destroy(&object->barrier));
    unmap_object();
    return unused;
}

static void release_barrier(void)
{
    CASE("barrier, destroyed while the last to arrive is leaving");
    object = map_shared(sizeof *object);
    barrier_init(&object->barrier, 2, SHARING);
    start_successor(wait_at_barrier);

    start_stepping(give_successor_a_chance);
    barrier_wait(&object->barrier);
    stop_stepping();
    finish_task(&successor);
}

static void *wait_at_gate(void *unused)
{
    gate_wait(&object->gate);
    CHECK_OK(pthread_cond_destroy(&object->gate.cond));
    CHECK_OK(pthread_mutex_destroy(&object->gate.mutex));
    unmap_object();
    return unused;
}

static void release_gate(int (*wake)(pthread_cond_t *))
{
    CASE("condition and mutex, destroyed by the woken thread");
    object = map_shared(sizeof *object);
    gate_init(&object->gate, SHARING);
    start_successor(wait_at_gate);

    start_stepping(give_successor_a_chance);
    gate_open(&object->gate, wake);
    stop_stepping();
    finish_task(&successor);
}

int main(void)
{
    handle_signal(SIGUSR1, count_interruption);
    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++) {
        enum hold last = is_rwlock(kind) ? READ_WHEN_READ_MOSTLY : EXCLUSIVE;
        for (enum hold hold = EXCLUSIVE; hold <= last; hold++) {
            release_lock(kind, hold, poll_for_lock);
            if (kind != SPIN_LOCK)
                release_lock(kind, hold, wait_for_lock);
        }
    }
    release_barrier();
    release_gate(pthread_cond_signal);
    release_gate(pthread_cond_broadcast);
}
