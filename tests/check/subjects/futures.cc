/* The waits of C++'s library that are raw futex calls. */
#include "scenario.h"

#include <atomic>
#include <chrono>
#include <future>
#include <latch>
#include <mutex>
#include <thread>

using namespace std::chrono_literals;

static std::mutex mutex;
static int made;

static int make_once()
{
    static int value = [] {
        std::lock_guard guard(mutex);
        return ++made;
    }();
    return value;
}

SCENARIO(waits)
{
    std::latch started(2);
    std::promise<void> never;
    auto answer = std::async(std::launch::async, [&] {
        started.arrive_and_wait();
        std::this_thread::sleep_for(1h);
        return make_once();
    });
    auto start = std::chrono::steady_clock::now();
    started.arrive_and_wait();
    CHECK(never.get_future().wait_for(1h) == std::future_status::timeout);
    CHECK_EQ(make_once(), 1);
    CHECK_EQ(answer.get(), 1);
    CHECK(std::chrono::steady_clock::now() - start >= 1h);
}

SCENARIO(broken_promise)
{
    std::promise<void> promise;
    std::atomic<bool> is_wanted = false;
    auto future = promise.get_future();
    std::thread keeper([&] {
        if (is_wanted)
            promise.set_value();
    });
    is_wanted = true;
    future.get(); /* @broken_promise */
    keeper.join();
}
