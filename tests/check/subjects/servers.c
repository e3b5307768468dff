/* Programs that do not end, though none can be proved to have stalled. */
#include "scenario.h"

static pthread_mutex_t table = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t log_file = PTHREAD_MUTEX_INITIALIZER;

static void serve(void)
{
    for (;;)
        sleep_us(3600000000L);
}

static void *look_up(void *unused)
{
    about_to_sleep();
    pthread_mutex_lock(&table); /* @locked_out */
    return unused;
}

SCENARIO(locked_out)
{
    pthread_mutex_lock(&table); /* @taken */
    start_sleeper(look_up, NULL);
    start_sleeper(look_up, NULL);
    serve();
}

SCENARIO(deaf)
{
    signal(SIGINT, SIG_IGN);
    puts("ready");
    fflush(stdout);
    locked_out();
}

static void lock_out_until_input_ends(void)
{
    pthread_mutex_lock(&table);
    start_sleeper(look_up, NULL);
    CHECK_EQ(getchar(), EOF);
}

SCENARIO(ended_by_an_alarm)
{
    lock_out_until_input_ends();
    raise(SIGALRM);
}

SCENARIO(ended_by_exit)
{
    lock_out_until_input_ends();
    exit(1);
}

SCENARIO(child_gives_up)
{
    if (fork() == 0)
        ended_by_an_alarm();
    wait(NULL);
    exit(1);
}

static void nest(pthread_mutex_t *outer, pthread_mutex_t *inner)
{
    pthread_mutex_lock(outer);
    pthread_mutex_lock(inner);
    pthread_mutex_unlock(inner);
    pthread_mutex_unlock(outer);
}

SCENARIO(careless)
{
    pthread_mutex_unlock(&table);
    pthread_mutex_init(&table, NULL);
    nest(&table, &log_file);
    nest(&log_file, &table);
    serve();
}

static void exit_at_once(int signal)
{
    (void)signal;
    _exit(0);
}

static void *await_post(void *semaphore)
{
    sem_wait(semaphore);
    return NULL;
}

SCENARIO(stuck_but_polite)
{
    sem_t never;

    sem_init(&never, 0, 0);
    signal(SIGTERM, exit_at_once);
    join_thread(start_thread(await_post, &never));
}
