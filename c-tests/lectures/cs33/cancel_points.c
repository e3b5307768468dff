/*
 * The calls at which a deferred cancellation takes effect.
 *
 * Each acts on a request that is already pending and, if it can block, on one that arrives while
 * it is blocked. Waiting for a mutex or a readers-writer lock is not a cancellation point, so
 * taking a lock needs no cleanup handler.
 */
#include "../lecture.h"
#include "points_fixtures.h"

#include <termios.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never_signalled = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static const struct timespec an_hour = {.tv_sec = 3600};
static struct timespec in_an_hour;
static char byte;

static void unlock(void *held)
{
    pthread_mutex_unlock(held);
}

static int wait_on_condition(const struct timespec *deadline)
{
    int result;

    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, &mutex);
    do {
        result = deadline == NULL ? pthread_cond_wait(&never_signalled, &mutex)
                                  : pthread_cond_timedwait(&never_signalled, &mutex, deadline);
    } while (result == 0);
    pthread_cleanup_pop(1);
    return result;
}

/* Those marked RETURNS block only on a slow device, such as a disk or a serial line. */
#define POINTS                                                                                   \
    POINT(aio_suspend, BLOCKS, aio_suspend((const struct aiocb *[]){&unfinished_read}, 1, NULL)) \
    POINT(close, RETURNS, close(dup(locked_file)))                                               \
    POINT(creat, BLOCKS, creat(fifo, 0600))                                                      \
    POINT(fcntl, BLOCKS, fcntl(locked_file, F_SETLKW, &(struct flock){.l_type = F_WRLCK}))       \
    POINT(fsync, RETURNS, fsync(locked_file))                                                    \
    POINT(mq_receive, BLOCKS, mq_receive(empty_queue, &byte, 1, NULL))                           \
    POINT(mq_send, BLOCKS, mq_send(full_queue, "x", 1, 0))                                       \
    POINT(msync, RETURNS, msync(mapping, 1, MS_SYNC))                                            \
    POINT(nanosleep, BLOCKS, nanosleep(&an_hour, NULL))                                          \
    POINT(open, BLOCKS, open(fifo, O_RDONLY))                                                    \
    POINT(pause, BLOCKS, pause())                                                                \
    POINT(pthread_cond_wait, BLOCKS, wait_on_condition(NULL))                                    \
    POINT(pthread_cond_timedwait, BLOCKS, wait_on_condition(&in_an_hour))                        \
    POINT(pthread_join, BLOCKS, pthread_join(endless_thread, NULL))                              \
    POINT(pthread_testcancel, RETURNS, (pthread_testcancel(), 0))                                \
    POINT(read, BLOCKS, read(empty_pipe[0], &byte, 1))                                           \
    POINT(sem_wait, BLOCKS, sem_wait(&zero))                                                     \
    POINT(sigwait, BLOCKS, sigwait(&never_sent, &(int){0}))                                      \
    POINT(sigwaitinfo, BLOCKS, sigwaitinfo(&never_sent, NULL))                                   \
    POINT(sigsuspend, BLOCKS, sigsuspend(&never_sent))                                           \
    POINT(sigtimedwait, BLOCKS, sigtimedwait(&never_sent, NULL, &an_hour))                       \
    POINT(sleep, BLOCKS, sleep(an_hour.tv_sec))                                                  \
    POINT(system, BLOCKS, system("exec sleep 60"))                                               \
    POINT(tcdrain, RETURNS, tcdrain(terminal))                                                   \
    POINT(wait, BLOCKS, wait(NULL))                                                              \
    POINT(waitpid, BLOCKS, waitpid(endless_child, NULL, 0))                                      \
    POINT(write, BLOCKS, write(full_pipe[1], "x", 1))

#define POINT(name, behaviour, call) \
    static long call_##name(void)    \
    {                                \
        return call;                 \
    }
POINTS
#undef POINT

static const struct point {
    const char *name;
    enum { RETURNS, BLOCKS } behaviour;
    long (*call)(void);
} points[] = {
#define POINT(name, behaviour, call) {#name, behaviour, call_##name},
    POINTS
#undef POINT
};

static void call_point(int index)
{
    long result = points[index].call();

    FAIL("%s returned %ld instead of cancelling", points[index].name, result);
}

static void call_point_with_request_pending(int index)
{
    pthread_cancel(pthread_self());
    call_point(index);
}

static void cancel_once_blocked(struct worker *worker)
{
    AWAIT(is_asleep(worker->id));
    CHECK_OK(pthread_cancel(worker->thread));
}

enum { MUTEX, READ_LOCK, WRITE_LOCK, LOCKS };

static atomic_int locks_acquired;

static void take_lock(int kind)
{
    if (kind == MUTEX) {
        CHECK_OK(pthread_mutex_lock(&mutex));
        pthread_mutex_unlock(&mutex);
    } else {
        CHECK_OK(kind == READ_LOCK ? pthread_rwlock_rdlock(&rwlock)
                                   : pthread_rwlock_wrlock(&rwlock));
        pthread_rwlock_unlock(&rwlock);
    }
    locks_acquired++;
    pthread_testcancel();
    FAIL("the request was lost during a lock wait");
}

static void show_that_lock_waits_go_on(void)
{
    pthread_mutex_lock(&mutex);
    pthread_rwlock_wrlock(&rwlock);
    for (int kind = 0; kind < LOCKS; kind++)
        cancel_once_blocked(start_worker(take_lock, kind));
    sleep_us(SETTLE_US);
    CHECK_EQ(locks_acquired, 0);
    pthread_rwlock_unlock(&rwlock);
    pthread_mutex_unlock(&mutex);
    join_workers();
    CHECK_EQ(locks_acquired, LOCKS);
    puts("mutex and rwlock waits are not cancellation points");
}

int main(void)
{
    set_up_fixtures();
    in_an_hour = deadline_in(CLOCK_REALTIME, an_hour.tv_sec * 1000);

    for (size_t i = 0; i < sizeof points / sizeof points[0]; i++) {
        start_worker(call_point_with_request_pending, i);
        join_workers();
        printf("%s: cancelled on entry\n", points[i].name);
        if (points[i].behaviour == BLOCKS) {
            cancel_once_blocked(start_worker(call_point, i));
            join_workers();
            printf("%s: cancelled while blocked\n", points[i].name);
        }
    }
    show_that_lock_waits_go_on();
    tear_down_fixtures();
    return 0;
}
