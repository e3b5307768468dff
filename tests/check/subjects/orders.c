/* Orders of locking, none of which deadlocks in this run. */
#include "scenario.h"

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t second = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t third = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t left = PTHREAD_RWLOCK_INITIALIZER;
static pthread_rwlock_t right = PTHREAD_RWLOCK_INITIALIZER;

static struct {
    int branches;
    struct {
        long balance;
        pthread_mutex_t lock;
    } accounts[8];
} bank;

static void nest(pthread_mutex_t *outer, pthread_mutex_t *inner)
{
    pthread_mutex_lock(outer); /* @nest */
    pthread_mutex_lock(inner); /* @nest */
    pthread_mutex_unlock(inner);
    pthread_mutex_unlock(outer);
}

static void *backwards(void *unused)
{
    pthread_mutex_lock(&second); /* @both_orders */
    pthread_mutex_lock(&first); /* @both_orders */
    pthread_mutex_unlock(&first);
    pthread_mutex_unlock(&second);
    return unused;
}

SCENARIO(both_orders)
{
    pthread_mutex_lock(&first); /* @both_orders */
    pthread_mutex_lock(&second); /* @both_orders */
    pthread_mutex_unlock(&first);
    pthread_mutex_unlock(&second);
    for (int i = 0; i < 3; i++)
        run_thread(backwards);
}

SCENARIO(then_crash)
{
    both_orders();
    raise(SIGKILL);
}

SCENARIO(then_exit_at_once)
{
    both_orders();
    _exit(3);
}

SCENARIO(then_exec)
{
    both_orders();
    execlp("true", "true", NULL);
}

SCENARIO(then_serve)
{
    both_orders();
    kill(getppid(), SIGINT);
    pause();
}

SCENARIO(ring_of_three)
{
    nest(&first, &second);
    nest(&second, &third);
    nest(&third, &first);
}

SCENARIO(transfers)
{
    for (int from = 0; from < 8; from++)
        for (int to = 0; to < 8; to++)
            if (from != to)
                nest(&bank.accounts[from].lock, &bank.accounts[to].lock);
}

SCENARIO(two_separate_mistakes)
{
    nest(&first, &second);
    nest(&second, &first);
    nest(&third, &bank.accounts[0].lock);
    nest(&bank.accounts[0].lock, &third);
}

/* A read lock keeps nobody out, so it guards nothing. */
SCENARIO(under_a_read_lock)
{
    pthread_rwlock_rdlock(&left);
    nest(&first, &second);
    nest(&second, &first);
    pthread_rwlock_unlock(&left);
}

SCENARIO(guarded_only_once)
{
    pthread_mutex_lock(&third);
    nest(&first, &second);
    nest(&second, &first);
    pthread_mutex_unlock(&third);
    nest(&first, &second);
}

static void nest_rwlocks(pthread_rwlock_t *outer, int (*take)(pthread_rwlock_t *),
                         pthread_rwlock_t *inner)
{
    pthread_rwlock_rdlock(outer); /* @readers_and_writers */
    take(inner); /* @readers_and_writers */
    pthread_rwlock_unlock(inner);
    pthread_rwlock_unlock(outer);
}

SCENARIO(readers_and_writers)
{
    nest_rwlocks(&left, pthread_rwlock_wrlock, &right);
    nest_rwlocks(&right, pthread_rwlock_wrlock, &left);
}

/* Fills the table of lock orders, after a mistake that must still be found. */
SCENARIO(too_many_orders)
{
    both_orders();
    for (int i = 0; i < 140000; i++) {
        pthread_mutex_t brief = PTHREAD_MUTEX_INITIALIZER;
        nest(&third, &brief);
    }
}

/* The rest must raise no alarm. */

SCENARIO(readers_alone)
{
    nest_rwlocks(&left, pthread_rwlock_rdlock, &right);
    nest_rwlocks(&right, pthread_rwlock_rdlock, &left);
    nest_rwlocks(&right, pthread_rwlock_wrlock, &left);
}

SCENARIO(try_and_timeout)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 1000);

    nest(&first, &second);
    pthread_mutex_lock(&second);
    CHECK_OK(pthread_mutex_trylock(&first));
    pthread_mutex_unlock(&first);
    CHECK_OK(pthread_mutex_timedlock(&first, &deadline));
    pthread_mutex_unlock(&first);
    pthread_mutex_unlock(&second);
}

SCENARIO(common_outer_lock)
{
    pthread_mutex_lock(&third);
    transfers();
    pthread_mutex_unlock(&third);

    pthread_rwlock_wrlock(&left);
    nest(&first, &second);
    pthread_rwlock_unlock(&left);
    pthread_rwlock_rdlock(&left);
    nest(&second, &first);
    pthread_rwlock_unlock(&left);
}

SCENARIO(reused_address)
{
    pthread_mutexattr_t robust;
    pthread_spinlock_t spin;

    nest(&first, &second);
    second = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    nest(&second, &first);

    nest_rwlocks(&left, pthread_rwlock_wrlock, &right);
    right = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    nest_rwlocks(&right, pthread_rwlock_wrlock, &left);

    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&third, &robust);
    nest(&first, &third);
    pthread_mutex_init(&third, &robust);
    nest(&third, &first);

    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_spin_lock(&spin);
    pthread_mutex_lock(&first);
    pthread_spin_unlock(&spin);
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_spin_lock(&spin);
    pthread_spin_unlock(&spin);
    pthread_mutex_unlock(&first);
}

SCENARIO(recursion)
{
    static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

    pthread_mutex_lock(&recursive);
    nest(&first, &recursive);
    pthread_mutex_unlock(&recursive);
}

SCENARIO(hand_over_hand)
{
    for (int round = 0; round < 2; round++) {
        pthread_mutex_lock(&bank.accounts[0].lock);
        for (int i = 1; i < 8; i++) {
            pthread_mutex_lock(&bank.accounts[i].lock);
            pthread_mutex_unlock(&bank.accounts[i - 1].lock);
        }
        pthread_mutex_unlock(&bank.accounts[7].lock);
    }
}

static void *hold_many(void *unused)
{
    static pthread_rwlock_t many[1000];

    for (int i = 0; i < 1000; i++)
        CHECK_OK(pthread_rwlock_rdlock(&many[i]));
    meet(2);
    for (int i = 0; i < 1000; i++)
        CHECK_OK(pthread_rwlock_unlock(&many[i]));
    return unused;
}

SCENARIO(too_many_holds)
{
    pthread_t thread = start_thread(hold_many, NULL);

    hold_many(NULL);
    join_thread(thread);
}
