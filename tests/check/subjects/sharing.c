/* Objects in shared memory that were not made for it, and some that are used rightly. */
#include "scenario.h"

#include <sys/shm.h>

static void use(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex); /* @private_mutex */
    pthread_mutex_unlock(mutex);
}

/* Uses `ours`, and then in a child what `theirs` makes of it. */
static void use_in_turn(pthread_mutex_t *ours, pthread_mutex_t *(*theirs)(pthread_mutex_t *))
{
    use(ours);
    pid_t child = fork();
    if (child == 0) {
        use(theirs ? theirs(ours) : ours);
        _exit(0);
    }
    await_child(child);
}

static void use_in_both(pthread_mutex_t *mutex)
{
    use_in_turn(mutex, NULL);
}

SCENARIO(private_mutex)
{
    use_in_both(shared_memory(sizeof(pthread_mutex_t)));
}

SCENARIO(in_a_segment)
{
    int segment = shmget(IPC_PRIVATE, sizeof(pthread_mutex_t), 0600);
    pthread_mutex_t *mutex = shmat(segment, NULL, 0);

    CHECK_OK(shmctl(segment, IPC_RMID, NULL));
    use_in_both(mutex);
}

SCENARIO(at_two_addresses)
{
    long page = sysconf(_SC_PAGESIZE);
    int file = memfd_create("locks", 0);

    CHECK_OK(ftruncate(file, 2 * page));
    use((void *)((char *)mmap(NULL, 2 * page, PROT_WRITE | PROT_READ, MAP_SHARED, file, 0) + page));
    pid_t child = fork();
    if (child == 0) {
        use(mmap(NULL, page, PROT_WRITE | PROT_READ, MAP_SHARED, file, page));
        _exit(0);
    }
    await_child(child);
}

/* The post cannot reach the parent, which then waits for good. */
SCENARIO(private_semaphore)
{
    sem_t *done = shared_memory(sizeof *done);
    pid_t parent = getpid();

    sem_init(done, 0, 0);
    if (fork() == 0) {
        AWAIT(is_asleep(parent));
        _exit(sem_post(done)); /* @private_semaphore */
    }
    sem_wait(done); /* @private_semaphore */
}

SCENARIO(shared_mutex)
{
    pthread_mutex_t *mutex = shared_memory(sizeof *mutex);
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(mutex, &attributes);
    use_in_both(mutex);
}

SCENARIO(one_each)
{
    pthread_mutex_t *mutexes = shared_memory(2 * sizeof *mutexes);
    pid_t child = fork();

    use(&mutexes[child == 0]);
    if (child != 0)
        await_child(child);
}

SCENARIO(no_longer_shared)
{
    void *place = shared_memory(sizeof(pthread_mutex_t));
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;

    use_in_both(mmap(place, sizeof(pthread_mutex_t), PROT_READ | PROT_WRITE, flags, -1, 0));
}

SCENARIO(unmapped_unseen)
{
    void *place = shared_memory(sizeof(pthread_mutex_t));
    int flags = MAP_PRIVATE | MAP_ANONYMOUS;

    CHECK_OK(syscall(SYS_munmap, place, sizeof(pthread_mutex_t)));
    CHECK(mmap(place, sizeof(pthread_mutex_t), PROT_READ | PROT_WRITE, flags, -1, 0) == place);
    use_in_both(place);
}

static pthread_mutex_t *make_anew(pthread_mutex_t *mutex)
{
    *mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    return mutex;
}

SCENARIO(made_anew_by_the_child)
{
    use_in_turn(shared_memory(sizeof(pthread_mutex_t)), make_anew);
}
