/*
 * A recursive mutex stays with the forking thread through generations of children. What the
 * parent takes after the fork is not the child's, even in memory that they share.
 */
#include "locks.h"
#include "tasks.h"

enum { GENERATIONS = 8 };

/* Each generation takes one more before it forks. */
static pthread_mutex_t heirlooms[GENERATIONS];

static void *be_refused(void *mutex)
{
    CHECK_EQ(pthread_mutex_trylock(mutex), EBUSY);
    CHECK_EQ(pthread_mutex_unlock(mutex), EPERM);
    return NULL;
}

static void check_owned(pthread_mutex_t *mutex)
{
    CHECK_OK(pthread_mutex_trylock(mutex));
    CHECK_OK(pthread_mutex_unlock(mutex));
    join_thread(start_thread(be_refused, mutex));
}

static void descend(int generation)
{
    mutex_init(&heirlooms[generation], RECURSIVE_MUTEX, PTHREAD_PROCESS_PRIVATE);
    CHECK_OK(pthread_mutex_lock(&heirlooms[generation]));
    pid_t child = fork_child();
    if (child != 0) {
        expect_success(child);
    } else if (generation + 1 < GENERATIONS) {
        descend(generation + 1);
        _exit(EXIT_SUCCESS);
    }
    for (int i = 0; i <= generation; i++) {
        check_owned(&heirlooms[i]);
        CHECK_OK(pthread_mutex_unlock(&heirlooms[i]));
        CHECK_EQ(pthread_mutex_unlock(&heirlooms[i]), EPERM);
        CHECK_OK(pthread_mutex_destroy(&heirlooms[i]));
    }
    if (child == 0)
        _exit(EXIT_SUCCESS);
}

/* The generations in between make no call to the library. */
static void skip_generations(void)
{
    static pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    int generation = 0;
    pid_t child = 0;

    CHECK_OK(pthread_mutex_lock(&mutex));
    while (generation < GENERATIONS && (child = fork_child()) == 0)
        generation++;
    if (child != 0)
        expect_success(child);
    check_owned(&mutex);
    CHECK_OK(pthread_mutex_unlock(&mutex));
    if (generation > 0)
        _exit(EXIT_SUCCESS);
}

static void parent_locks_after_fork(void)
{
    struct {
        pthread_mutex_t mutex;
        atomic_bool is_held;
    } *shared = map_shared(sizeof *shared);

    mutex_init(&shared->mutex, RECURSIVE_MUTEX, PTHREAD_PROCESS_PRIVATE);
    pid_t child = fork_child();
    if (child == 0) {
        AWAIT(shared->is_held);
        be_refused(&shared->mutex);
        _exit(EXIT_SUCCESS);
    }
    CHECK_OK(pthread_mutex_trylock(&shared->mutex));
    shared->is_held = true;
    expect_success(child);
    CHECK_OK(pthread_mutex_unlock(&shared->mutex));
}

int main(void)
{
    CASE("before the first lock call");
    parent_locks_after_fork();
    CASE("a mutex from each generation");
    descend(0);
    CASE("idle generations");
    skip_generations();
    CASE("after other lock calls");
    parent_locks_after_fork();
}
