/* The C++ library's locks, which reach the library through several frames. */
#include "scenario.h"

#include <memory>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <thread>

namespace shop {

struct Till {
    int cash = 0;
    std::mutex lock;
};

Till tills[2];
std::shared_mutex stock;

void sell(int till)
{
    std::lock_guard<std::mutex> counting(tills[till].lock); /* @both_orders */
    std::unique_lock<std::shared_mutex> taking(stock); /* @both_orders */
}

void audit(int till)
{
    std::shared_lock<std::shared_mutex> looking(stock); /* @both_orders */
    std::lock_guard<std::mutex> counting(tills[till].lock); /* @both_orders */
}

} // namespace shop

SCENARIO(both_orders)
{
    std::thread(shop::sell, 1).join();
    std::thread(shop::audit, 1).join();
}

/* The rest must raise no alarm. */

SCENARIO(scoped_lock)
{
    auto &[one, another] = shop::tills;

    std::thread([&] { std::scoped_lock both(one.lock, another.lock); }).join();
    std::thread([&] { std::scoped_lock both(another.lock, one.lock); }).join();
}

SCENARIO(reused_address)
{
    static std::mutex lasting;
    alignas(std::mutex) static char place[sizeof(std::mutex)];

    for (bool inside : {false, true}) {
        std::mutex *brief = new (place) std::mutex;
        std::lock_guard<std::mutex> outer(inside ? lasting : *brief);
        std::lock_guard<std::mutex> inner(inside ? *brief : lasting);
    }
}

SCENARIO(once_that_throws)
{
    static std::once_flag flag;

    std::thread([] {
        try {
            std::call_once(flag, [] { throw std::runtime_error("not yet"); });
        } catch (const std::runtime_error &) {
        }
    }).join();
    std::call_once(flag, [] {});
}
