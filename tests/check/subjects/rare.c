/* Flaws that show under few schedules, or only after a choice that the kernel seldom makes. */
#include "scenario.h"

#include <assert.h>
#include <sys/timerfd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int items;

static void *take_after_one_wait(void *unused)
{
    pthread_mutex_lock(&mutex);
    if (items == 0)
        pthread_cond_wait(&changed, &mutex);
    assert(items > 0); /* @spurious */
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void *put(void *unused)
{
    pthread_mutex_lock(&mutex);
    items++;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&mutex);
    return unused;
}

SCENARIO(spurious)
{
    run_both(take_after_one_wait, put);
}

static int waiting, served = -1;

static void *queue_up(void *unused)
{
    pthread_mutex_lock(&mutex);
    int place = waiting++;
    /* A spurious wake-up would send it to the back of the queue. */
    pthread_cond_wait(&changed, &mutex);
    if (items == 0)
        _exit(0);
    if (served < 0)
        served = place;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&mutex);
    return unused;
}

SCENARIO(wake_order)
{
    pthread_t threads[] = {start_thread(queue_up, NULL), start_thread(queue_up, NULL)};
    for (bool are_queued = false; !are_queued; sched_yield()) {
        pthread_mutex_lock(&mutex);
        are_queued = waiting == 2;
        pthread_mutex_unlock(&mutex);
    }
    put(NULL);
    join_thread(threads[0]);
    join_thread(threads[1]);
    assert(served == 0); /* @wake_order */
}

static sem_t token;

static void *post(void *unused)
{
    sem_post(&token);
    return unused;
}

SCENARIO(timeout)
{
    sem_init(&token, 0, 0);
    pthread_t thread = start_thread(post, NULL);
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 3600000);
    assert(sem_timedwait(&token, &deadline) == 0); /* @timeout */
    join_thread(thread);
}

SCENARIO(sleep_for_a_join)
{
    pthread_t thread = start_thread(put, NULL);
    sleep(60);
    assert(items == 1); /* @sleep_for_a_join */
    join_thread(thread);
}

static void *count_in_pairs(void *unused)
{
    for (int round = 0; round < 3; round++) {
        pthread_testcancel();
        items++;
        if (round == 2)
            pthread_testcancel();
        items++;
    }
    return unused;
}

SCENARIO(cancellation)
{
    pthread_t thread = start_thread(count_in_pairs, NULL);
    pthread_cancel(thread);
    join_thread(thread);
    assert(items % 2 == 0); /* @cancellation */
}

static void *look_and_take(void *unused)
{
    int tokens;
    sem_getvalue(&token, &tokens);
    if (tokens > 0)
        assert(sem_trywait(&token) == 0); /* @check_then_act */
    return unused;
}

SCENARIO(check_then_act)
{
    sem_init(&token, 0, 1);
    run_both(look_and_take, look_and_take);
}

static int *shared = &items;

static void *withdraw(void *unused)
{
    pthread_mutex_lock(&mutex);
    shared = NULL;
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void *use_after_unlocking(void *unused)
{
    pthread_mutex_lock(&mutex);
    bool is_there = shared != NULL;
    pthread_mutex_unlock(&mutex);
    if (is_there)
        *(volatile int *)shared = 1; /* @after_unlock */
    return unused;
}

SCENARIO(after_unlock)
{
    run_both(use_after_unlocking, withdraw);
}

static int ends[2];

static void *announce_then_put(void *unused)
{
    CHECK_EQ(write(ends[1], "x", 1), 1);
    items = 1;
    return unused;
}

SCENARIO(after_write)
{
    char byte;
    CHECK_OK(pipe(ends));
    start_thread(announce_then_put, NULL);
    CHECK_EQ(read(ends[0], &byte, 1), 1);
    assert(items == 1); /* @after_write */
}

static void *outlive_main(void *unused)
{
    put(NULL);
    assert(served < 0); /* @during_exit */
    return unused;
}

static void tear_down(void)
{
    served = 0;
}

SCENARIO(during_exit)
{
    start_thread(outlive_main, NULL);
    atexit(tear_down);
}

static pthread_mutex_t accounts[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};

static void *transfer(void *from)
{
    pthread_mutex_lock(&accounts[(intptr_t)from]);     /* @deadlock @bystander */
    pthread_mutex_lock(&accounts[1 - (intptr_t)from]); /* @deadlock @bystander */
    items++;
    pthread_mutex_unlock(&accounts[0]);
    pthread_mutex_unlock(&accounts[1]);
    return NULL;
}

SCENARIO(deadlock)
{
    run_both(transfer, transfer);
}

SCENARIO(bystander)
{
    start_thread(transfer, (void *)0);
    start_thread(transfer, (void *)1);
    while (*(volatile int *)&items < 2)
        sleep(1);
}

SCENARIO(inversion)
{
    join_thread(start_thread(transfer, (void *)0));
    join_thread(start_thread(transfer, (void *)1));
}

static void *wait_with_no_test(void *unused)
{
    pthread_mutex_lock(&mutex);
    pthread_cond_wait(&changed, &mutex); /* @lost_signal */
    pthread_mutex_unlock(&mutex);
    return unused;
}

SCENARIO(lost_signal)
{
    /* A watchdog, which must not be what ends the run. */
    alarm(100);
    run_both(wait_with_no_test, put);
}

static void *poll_for_exactly_one(void *unused)
{
    while (*(volatile int *)&items != 1)
        sched_yield(); /* @livelock */
    return unused;
}

static void *put_two(void *unused)
{
    put(NULL);
    sched_yield();
    return put(unused);
}

SCENARIO(livelock)
{
    run_both(poll_for_exactly_one, put_two);
}

/* The input says how often main takes the mutex first. */
SCENARIO(after_input)
{
    for (int letter; (letter = getchar()) != EOF;)
        withdraw(NULL);
    spurious();
}

/* A file counts the runs, so that no schedule fails twice. */
SCENARIO(once_only)
{
    run_both(put, put);
    puts("this run may be the first");
    fflush(stdout);
    CHECK(open(getenv("MARK"), O_CREAT | O_EXCL, 0600) < 0);
}

SCENARIO(by_the_clock)
{
    srand(time(NULL));
    for (int rounds = rand() % 50; rounds > 0; rounds--)
        withdraw(NULL);
    spurious();
}

SCENARIO(by_an_address)
{
    int local;
    for (int rounds = (uintptr_t)&local / 16 % 64; rounds > 0; rounds--)
        withdraw(NULL);
    spurious();
}

SCENARIO(markup)
{
    run_thread(put);
    exit(1); /* </td><script>document.title = 'run'</script> */
}

/* What the scheduler cannot control. */

SCENARIO(forks)
{
    if (fork() == 0)
        _exit(0);
}

SCENARIO(runs_a_command)
{
    run_both(put, put);
    CHECK_OK(system("true"));
}

SCENARIO(runs_a_command_without_heddle)
{
    CHECK_OK(clearenv());
    runs_a_command();
}

static void *spin_on_a_variable(void *unused)
{
    while (*(volatile int *)&items == 0) continue; /* @spins */
    return unused;
}

SCENARIO(spins)
{
    pthread_t thread = start_thread(spin_on_a_variable, NULL);
    sleep(1);
    items = 1;
    join_thread(thread);
}

static void on_timer(union sigval unused)
{
    post(unused.sival_ptr);
}

SCENARIO(has_a_timer_thread)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer};
    CHECK_OK(timer_create(CLOCK_MONOTONIC, &event, &timer));
    run_both(put, put);
}

SCENARIO(sets_a_kernel_timer)
{
    struct itimerspec second = {.it_value = {1, 0}};
    CHECK_OK(timerfd_settime(timerfd_create(CLOCK_MONOTONIC, 0), 0, &second, NULL));
}

static void on_signal(int number)
{
    (void)number;
    post(NULL);
}

SCENARIO(awaits_a_handler)
{
    sem_init(&token, 0, 0);
    signal(SIGTERM, on_signal);
    sem_wait(&token);
}
