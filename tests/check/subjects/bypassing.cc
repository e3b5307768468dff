/* Hangs in the waits that the C++ library makes for itself. */
#include "scenario.h"

#include <future>
#include <latch>
#include <mutex>
#include <thread>

SCENARIO(future)
{
    std::promise<int> never;
    never.get_future().wait(); /* @future */
}

static std::latch start{2};

SCENARIO(latch)
{
    start.arrive_and_wait(); /* @latch */
}

static std::mutex settings;

static int load();

static int limit()
{
    static int value = load(); /* @local_static */
    return value;
}

static void *ask_while_holding(void *unused)
{
    std::lock_guard<std::mutex> guard(settings); /* @local_static */
    about_to_sleep();
    CHECK(limit() == 1);
    return unused;
}

static int load()
{
    start_sleeper(ask_while_holding, nullptr);
    std::lock_guard<std::mutex> guard(settings); /* @local_static */
    return 1;
}

SCENARIO(local_static)
{
    CHECK(limit() == 1);
}

SCENARIO(slow_promise)
{
    std::promise<int> soon;
    std::thread keeper([&] {
        sleep_us(LONG_US);
        soon.set_value(1);
    });
    soon.get_future().wait();
    keeper.join();
}
