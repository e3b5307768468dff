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

static std::mutex cache;

static int slowly(int value)
{
    about_to_sleep();
    sleep_us(2 * LONG_US);
    return value;
}

/* The initialiser is on another line than the guard, and the bystander on a later one. */
static void *look_up(void *in_table)
{
    if (in_table) {
        static int table = std::max(
            slowly(1),
            2);
        return &table;
    }
    about_to_sleep();
    std::lock_guard<std::mutex> guard(cache);
    return nullptr;
}

static void *look_up_while_holding(void *in_table)
{
    std::lock_guard<std::mutex> guard(cache);
    about_to_sleep();
    return look_up(in_table);
}

SCENARIO(bystander_of_a_static)
{
    pthread_t initialiser = start_sleeper(look_up, &cache);
    pthread_t waiter = start_sleeper(look_up_while_holding, &cache);
    for (pthread_t thread : {start_sleeper(look_up, nullptr), waiter, initialiser})
        join_thread(thread);
}
