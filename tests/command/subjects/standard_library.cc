// Uses each of the C++ library's synchronisation types, and prints what any correct run would.
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <future>
#include <iostream>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <thread>
#include <vector>

using namespace std::chrono_literals;

constexpr int threads = 4;
constexpr int rounds = 5000;

template <typename Work> static void in_parallel(Work work)
{
    std::vector<std::thread> pool;
    for (int id = 0; id < threads; id++)
        pool.emplace_back(work, id);
    for (auto &thread : pool)
        thread.join();
}

template <typename Mutex> static int count_under()
{
    Mutex mutex;
    int total = 0;
    in_parallel([&](int) {
        for (int i = 0; i < rounds; i++) {
            std::lock_guard guard(mutex);
            total++;
        }
    });
    return total;
}

static int torn_reads()
{
    std::shared_mutex mutex;
    volatile int left = 0;
    volatile int right = 0;
    std::atomic<int> torn = 0;
    in_parallel([&](int) {
        for (int i = 0; i < rounds; i++) {
            if (i % 20 == 0) {
                std::unique_lock guard(mutex);
                left = left + 1;
                std::this_thread::yield();
                right = right + 1;
            } else {
                std::shared_lock guard(mutex);
                torn += left != right;
            }
        }
    });
    return torn;
}

static long sum_through_queue()
{
    std::mutex mutex;
    std::condition_variable changed;
    std::deque<int> queue;
    long sum = 0;
    in_parallel([&](int id) {
        const bool produces = id % 2 == 0;
        for (int i = 0; i < rounds; i++) {
            std::unique_lock guard(mutex);
            auto ready = [&] { return produces ? queue.size() < 8 : !queue.empty(); };
            if (!changed.wait_for(guard, 60s, ready))
                throw std::runtime_error("a wake-up was lost");
            if (produces) {
                queue.push_back(i);
            } else {
                sum += queue.front();
                queue.pop_front();
            }
            changed.notify_all();
        }
    });
    return sum;
}

static bool waits_its_full_time()
{
    std::mutex mutex;
    std::condition_variable never;
    std::unique_lock guard(mutex);
    auto start = std::chrono::steady_clock::now();
    bool woken = never.wait_for(guard, 10ms, [] { return false; });
    return !woken && std::chrono::steady_clock::now() - start >= 10ms;
}

// The first attempt throws, so exactly one more must run.
static int attempts_at_once()
{
    std::once_flag once;
    std::atomic<int> attempts = 0;
    in_parallel([&](int) {
        try {
            std::call_once(once, [&] {
                if (++attempts == 1)
                    throw std::runtime_error("first attempt");
            });
        } catch (const std::runtime_error &) {
        }
    });
    return attempts;
}

int main()
{
    std::cout << "mutex " << count_under<std::mutex>() << '\n'
              << "recursive_mutex " << count_under<std::recursive_mutex>() << '\n'
              << "shared_mutex " << torn_reads() << '\n'
              << "condition_variable " << sum_through_queue() << '\n'
              << "wait_for " << waits_its_full_time() << '\n'
              << "call_once " << attempts_at_once() << '\n'
              << "future " << std::async(std::launch::async, [] { return 42; }).get() << '\n';
}
