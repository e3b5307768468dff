/*
 * Cancellation in a wait runs C++ destructors and catch clauses, and a once routine that is left
 * by an exception or by cancellation is run again by the next caller.
 */
#include "trail.h"

#include <atomic>
#include <cxxabi.h>
#include <mutex>
#include <semaphore.h>

namespace {

pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
sem_t semaphore;
std::atomic<pid_t> started;

void note(const char *text)
{
    record(const_cast<char *>(text));
}

/* The error-checking mutex shows whether the destructor runs with it held. */
struct Held {
    Held()
    {
        CHECK_OK(pthread_mutex_lock(&mutex));
    }
    ~Held()
    {
        CHECK_OK(pthread_mutex_unlock(&mutex));
        note("unlocked,");
    }
};

void (*const waits[])() = {
    [] { pthread_cond_wait(&cond, &mutex); },
    [] {
        timespec far = deadline_in(CLOCK_MONOTONIC, 1000000);
        pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &far);
    },
    [] { sem_wait(&semaphore); },
    [] { pause(); },
};

void (*chosen_wait)();

void *waiter(void *pending)
{
    try {
        Held held;
        if (pending)
            CHECK_OK(pthread_cancel(pthread_self()));
        started = gettid();
        for (;;)
            chosen_wait();
    } catch (abi::__forced_unwind &) {
        note("caught");
        throw;
    }
}

pthread_t start_and_await_sleep(void *(*routine)(void *))
{
    started = 0;
    pthread_t thread = start_thread(routine, nullptr);
    AWAIT(is_asleep(started));
    return thread;
}

void cancelled_waits()
{
    for (auto wait : waits) {
        chosen_wait = wait;
        pthread_t thread = start_and_await_sleep(waiter);
        CHECK_OK(pthread_cancel(thread));
        CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
        CHECK_TRAIL("unlocked,caught");

        CHECK_EQ(join_thread(start_thread(waiter, &chosen_wait)), PTHREAD_CANCELED);
        CHECK_TRAIL("unlocked,caught");
    }
}

std::once_flag cancelled_flag;
std::atomic<int> attempts;

void *once_caller(void *)
{
    started = gettid();
    std::call_once(cancelled_flag, [] {
        Held held;
        if (++attempts == 1)
            pause();
    });
    return nullptr;
}

void cancelled_once_routine()
{
    pthread_t first = start_and_await_sleep(once_caller);
    pthread_t second = start_and_await_sleep(once_caller);
    CHECK_OK(pthread_cancel(first));
    CHECK_EQ(join_thread(first), PTHREAD_CANCELED);
    CHECK_EQ(join_thread(second), nullptr);
    CHECK_EQ(attempts, 2);
    CHECK_TRAIL("unlocked,unlocked,");
}

/* Exiting afterwards would stumble over any handler that the exceptions had left registered. */
void *throwing_once_routine(void *)
{
    std::once_flag flag;
    int calls = 0;
    for (int i = 0; i < 4; i++) {
        try {
            std::call_once(flag, [&] {
                if (++calls < 3)
                    throw calls;
                note("done");
            });
        } catch (int) {
            note("thrown,");
        }
    }
    pthread_exit(nullptr);
}

} // namespace

int main()
{
    CHECK_OK(sem_init(&semaphore, false, 0));
    cancelled_waits();
    cancelled_once_routine();
    join_thread(start_thread(throwing_once_routine, nullptr));
    CHECK_TRAIL("thrown,thrown,done");
    return 0;
}
