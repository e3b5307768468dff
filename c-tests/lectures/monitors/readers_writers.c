/*
 * Readers and writers as a monitor.
 *
 * A reader waits only while a writer is writing, so it may pass a writer that is waiting. A
 * writer that leaves wakes one queued reader, and each reader that gets in wakes the next.
 */
#include "../lecture.h"

enum { READERS = 4, WRITERS = 2, TURNS = 50 };

static int readercount;
static bool busy;
static int QL_OKtoread; /* the length of the queue on OKtoread */
static pthread_mutex_t monitor = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t OKtoread = PTHREAD_COND_INITIALIZER;
static pthread_cond_t OKtowrite = PTHREAD_COND_INITIALIZER;

static atomic_bool writer_arrived;

static void startread(void)
{
    pthread_mutex_lock(&monitor);
    while (busy) {
        QL_OKtoread++;
        pthread_cond_wait(&OKtoread, &monitor);
        QL_OKtoread--;
    }
    readercount++;
    pthread_cond_signal(&OKtoread);
    pthread_mutex_unlock(&monitor);
}

static void endread(void)
{
    pthread_mutex_lock(&monitor);
    if (--readercount == 0)
        pthread_cond_signal(&OKtowrite);
    pthread_mutex_unlock(&monitor);
}

static void startwrite(void)
{
    pthread_mutex_lock(&monitor);
    writer_arrived = true;
    while (busy || readercount > 0)
        pthread_cond_wait(&OKtowrite, &monitor);
    busy = true;
    pthread_mutex_unlock(&monitor);
}

static void endwrite(void)
{
    pthread_mutex_lock(&monitor);
    busy = false;
    pthread_cond_signal(QL_OKtoread > 0 ? &OKtoread : &OKtowrite);
    pthread_mutex_unlock(&monitor);
}

static void reader(int turns)
{
    for (int turn = 0; turn < turns; turn++) {
        startread();
        read_data();
        endread();
    }
}

static void writer(int turns)
{
    for (int turn = 0; turn < turns; turn++) {
        startwrite();
        write_data();
        endwrite();
    }
}

static atomic_bool r2_reading;
static atomic_bool r2_may_leave;

static void lingering_reader(int index)
{
    (void)index;
    startread();
    r2_reading = true;
    AWAIT(r2_may_leave);
    endread();
}

/* The main thread is R1. */
static void timeline(void)
{
    startread();
    struct worker *w1 = start_worker(writer, 1);
    AWAIT(writer_arrived);
    start_worker(lingering_reader, 0);
    AWAIT(r2_reading);
    puts("R2 joined R1, while W1 waited");

    endread();
    check_blocked(w1);
    r2_may_leave = true;
    join_workers();
    puts("W1 wrote after both had left");
}

int main(void)
{
    timeline();

    for (int i = 0; i < READERS; i++)
        start_worker(reader, TURNS);
    for (int i = 0; i < WRITERS; i++)
        start_worker(writer, TURNS);
    join_workers();
    puts("under load, each writer was alone");
    return 0;
}
