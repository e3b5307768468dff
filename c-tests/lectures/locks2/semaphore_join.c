/*
 * Join from a semaphore that starts at 0.
 *
 * The ending thread posts and the joiner waits, in either order. The joiner then destroys and
 * frees the semaphore, perhaps before sem_post has returned, so sem_post must not touch it again.
 */
#include "../lecture.h"

#include <sys/mman.h>

enum { ROUNDS = 100 };

struct Thread {
    sem_t finished;
    long argument;
    long result;
};

/* Each has a page of its own, which is never used again: any touch after the free crashes. */
static struct Thread *allocate_thread(void)
{
    struct Thread *thread =
        mmap(NULL, sizeof *thread, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);

    CHECK(thread != MAP_FAILED);
    return thread;
}

static void free_thread(struct Thread *thread)
{
    CHECK_OK(mprotect(thread, sizeof *thread, PROT_NONE));
}

static void Exit(struct Thread *self, long result)
{
    self->result = result;
    sem_post(&self->finished);
}

static long Join(struct Thread *thread)
{
    sem_wait(&thread->finished);
    long result = thread->result;
    CHECK_OK(sem_destroy(&thread->finished));
    free_thread(thread);
    return result;
}

static void *square(void *argument)
{
    struct Thread *self = argument;

    Exit(self, self->argument * self->argument);
    return NULL;
}

int main(void)
{
    for (long n = 1; n <= ROUNDS; n++) {
        struct Thread *thread = allocate_thread();
        thread->argument = n;
        sem_init(&thread->finished, 0, 0);
        pthread_t carrier = start_thread(square, thread);
        CHECK_EQ(Join(thread), n * n);
        join_thread(carrier);
    }
    printf("joined and freed %d threads\n", ROUNDS);
    return 0;
}
