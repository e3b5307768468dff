/* The first routine throws, so the second runs. */
#include <mutex>

int main()
{
    std::once_flag flag;
    int status = 1;
    try {
        std::call_once(flag, [] { throw 0; });
    } catch (int) {
        std::call_once(flag, [&] { status = 0; });
    }
    return status;
}
