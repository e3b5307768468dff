/* For -fsanitize=thread: programs whose threads meet only in memory. */
#include "scenario.h"

#include <assert.h>
#include <stdatomic.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile long total;

static void *add_up(void *forgets_mutex)
{
    for (int i = 0; i < 1000; i++) {
        if (!forgets_mutex)
            pthread_mutex_lock(&mutex);
        total++; /* @lost_update */
        if (!forgets_mutex)
            pthread_mutex_unlock(&mutex);
    }
    return NULL;
}

SCENARIO(lost_update)
{
    run_both(add_up, add_up);
    CHECK_EQ(total, 2000);
}

enum { WRITERS = 12 };

static volatile int is_ready, answer;

static void *announce_too_soon(void *unused)
{
    is_ready = true;
    answer = 42;
    return unused;
}

static void *believe(void *unused)
{
    assert(!is_ready || answer == 42);
    return unused;
}

/* Any writer that finishes hides the flaw. */
SCENARIO(many_writers)
{
    pthread_t threads[WRITERS + 1];
    for (int i = 0; i <= WRITERS; i++)
        threads[i] = start_thread(i < WRITERS ? announce_too_soon : believe, NULL);
    for (int i = 0; i <= WRITERS; i++)
        join_thread(threads[i]);
}

static atomic_int wants[2], victim;
static volatile int inside;

static void enter_twice(int me, bool is_swapped)
{
    for (int round = 0; round < 2; round++) {
        if (is_swapped) {
            victim = me;
            wants[me] = true;
        } else {
            wants[me] = true;
            victim = me;
        }
        while (wants[1 - me] && victim == me)
            continue;
        assert(inside++ == 0);
        inside--;
        wants[me] = false;
    }
}

static void *as_peterson_wrote_it(void *me)
{
    enter_twice((intptr_t)me, false);
    return NULL;
}

static void *with_stores_swapped(void *me)
{
    enter_twice((intptr_t)me, true);
    return NULL;
}

SCENARIO(peterson)
{
    run_both(as_peterson_wrote_it, as_peterson_wrote_it);
}

SCENARIO(peterson_swapped)
{
    run_both(with_stores_swapped, with_stores_swapped);
}

static atomic_flag is_taken = ATOMIC_FLAG_INIT;
static _Atomic uint8_t narrow = 0xf0;
static _Atomic uint16_t bits;
static _Atomic int64_t wide;

static void *use_atomics(void *me)
{
    while (atomic_flag_test_and_set(&is_taken))
        continue;
    total++;
    atomic_flag_clear(&is_taken);
    atomic_fetch_add(&narrow, 9);
    atomic_fetch_or(&bits, 0x100 << (intptr_t)me);
    atomic_fetch_xor(&bits, 1);
    atomic_fetch_and(&bits, 0xffff);
    atomic_fetch_sub(&wide, 1);
    for (int64_t old = wide; !atomic_compare_exchange_weak(&wide, &old, old - (1LL << 40));)
        continue;
    return NULL;
}

static void check_atomics(void)
{
    CHECK(total == 2 && narrow == 2 && bits == 0x300 && wide == -2 - (2LL << 40));
}

SCENARIO(atomics)
{
    atexit(check_atomics);
    run_both(use_atomics, use_atomics);
}
