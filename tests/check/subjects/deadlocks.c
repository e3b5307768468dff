/* Programs that hang in a cycle. */
#include "scenario.h"

#include <threads.h>

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t second = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t ready = PTHREAD_COND_INITIALIZER;

static void *backwards(void *unused)
{
    pthread_setname_np(pthread_self(), "backwards");
    pthread_mutex_lock(&second); /* @two_mutexes @beside_a_busy_thread */
    meet(2);
    pthread_mutex_lock(&first); /* @two_mutexes @beside_a_busy_thread */
    return unused;
}

static void *forwards(void *unused)
{
    pthread_mutex_lock(&first); /* @two_mutexes @beside_a_busy_thread */
    meet(2);
    pthread_mutex_lock(&second); /* @two_mutexes @beside_a_busy_thread */
    return unused;
}

SCENARIO(two_mutexes)
{
    start_thread(backwards, NULL);
    forwards(NULL);
}

SCENARIO(beside_a_busy_thread)
{
    start_thread(backwards, NULL);
    start_thread(forwards, NULL);
    for (;;)
        sleep_us(1000);
}

static void *reader(void *unused)
{
    pthread_rwlock_rdlock(&table); /* @mutex_rwlock_and_join */
    meet(3);
    pthread_mutex_lock(&first); /* @mutex_rwlock_and_join */
    return unused;
}

static void *writer(void *unused)
{
    meet(3);
    pthread_rwlock_wrlock(&table); /* @mutex_rwlock_and_join */
    return unused;
}

SCENARIO(mutex_rwlock_and_join)
{
    pthread_mutex_lock(&first); /* @mutex_rwlock_and_join */
    start_thread(reader, NULL);
    pthread_t thread = start_thread(writer, NULL);
    meet(3);
    pthread_join(thread, NULL); /* @mutex_rwlock_and_join */
}

SCENARIO(relock)
{
    pthread_mutex_lock(&first); /* @relock */
    pthread_mutex_lock(&first); /* @relock */
}

SCENARIO(upgrade)
{
    pthread_rwlock_rdlock(&table); /* @upgrade */
    pthread_rwlock_wrlock(&table); /* @upgrade */
}

SCENARIO(refused_relock)
{
    pthread_rwlock_wrlock(&table); /* @refused_relock */
    pthread_rwlock_rdlock(&table); /* @refused_relock */
}

SCENARIO(spin_relock)
{
    static pthread_spinlock_t spin;

    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_spin_lock(&spin); /* @spin_relock */
    pthread_spin_lock(&spin); /* @spin_relock */
}

static pthread_once_t once = PTHREAD_ONCE_INIT;

static void initialise(void)
{
    pthread_once(&once, initialise); /* @once_within_once */
}

SCENARIO(once_within_once)
{
    pthread_once(&once, initialise); /* @once_within_once */
}

static pthread_rwlock_t strict = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

static void *strict_writer(void *unused)
{
    about_to_sleep();
    pthread_rwlock_wrlock(&strict); /* @reader_behind_writer */
    return unused;
}

SCENARIO(reader_behind_writer)
{
    pthread_rwlock_rdlock(&strict); /* @reader_behind_writer */
    start_sleeper(strict_writer, NULL);
    pthread_rwlock_rdlock(&strict); /* @reader_behind_writer */
}

static void *listener(void *unused)
{
    pthread_mutex_lock(&first);
    about_to_sleep();
    pthread_cond_wait(&ready, &first); /* @retaking_after_a_signal */
    return unused;
}

SCENARIO(retaking_after_a_signal)
{
    pthread_t thread = start_sleeper(listener, NULL);

    pthread_mutex_lock(&first); /* @retaking_after_a_signal */
    pthread_cond_signal(&ready);
    pthread_join(thread, NULL); /* @retaking_after_a_signal */
}

static mtx_t standard;

static int standard_locker(void *unused)
{
    (void)unused;
    mtx_lock(&standard); /* @c11 */
    return 0;
}

SCENARIO(c11)
{
    thrd_t thread;

    mtx_init(&standard, mtx_plain);
    mtx_lock(&standard); /* @c11 */
    thrd_create(&thread, standard_locker, NULL);
    thrd_join(thread, NULL); /* @c11 */
}

SCENARIO(two_processes)
{
    struct {
        pthread_mutex_t locks[2];
        int holders;
    } *shared = shared_memory(sizeof *shared);
    pthread_mutexattr_t attr;

    pthread_mutexattr_init(&attr);
    pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(&shared->locks[0], &attr);
    pthread_mutex_init(&shared->locks[1], &attr);
    int mine = fork() == 0;
    pthread_mutex_lock(&shared->locks[mine]); /* @two_processes */
    __atomic_add_fetch(&shared->holders, 1, __ATOMIC_SEQ_CST);
    AWAIT(__atomic_load_n(&shared->holders, __ATOMIC_SEQ_CST) == 2);
    pthread_mutex_lock(&shared->locks[!mine]); /* @two_processes */
}

SCENARIO(in_an_orphan)
{
    if (fork() != 0)
        return;
    setsid();
    for (int descriptor = 0; descriptor < 1024; descriptor++)
        close(descriptor);
    pthread_mutex_lock(&first); /* @in_an_orphan */
    pthread_mutex_lock(&first); /* @in_an_orphan */
}

SCENARIO(after_a_raw_fork)
{
    pthread_mutex_lock(&second);
    pid_t child = _Fork();
    if (child == 0) {
        pthread_mutex_lock(&first); /* @after_a_raw_fork */
        pthread_mutex_lock(&first); /* @after_a_raw_fork */
    }
    await_child(child);
}
