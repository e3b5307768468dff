/*
 * heddle's handlers, glibc's and C++ destructors run innermost first, in every mixture and whoever
 * starts the unwinding.
 */
// test-source: layer_heddle.part.c layer_glibc.part.c layer_glibc_setjmp.part.c
// test-variant: plain
// test-variant: exceptions -fexceptions -O2
#include "layers.h"
#include "trail.h"

namespace {

struct Recorder {
    const char *text;
    ~Recorder()
    {
        record(const_cast<char *>(text));
    }
};

void destructor_layer(void (*)(void *), void *text)
{
    Recorder recorder{static_cast<const char *>(text)};
    next_layer();
}

void cxx_macro_layer(void (*handler)(void *), void *argument)
{
    CLEANUP_LAYER(handler, argument);
}

void (*const layers[])(void (*)(void *), void *) = {
    heddle_layer, glibc_layer, glibc_setjmp_layer, destructor_layer, cxx_macro_layer,
};

void request()
{
    CHECK_OK(pthread_cancel(pthread_self()));
}

void in_testcancel()
{
    request();
    pthread_testcancel();
}

void in_a_system_call()
{
    request();
    pause();
}

void inside_glibc()
{
    request();
    puts("cancelled while flushing");
    fflush(stdout);
}

void asynchronously()
{
    CHECK_OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, nullptr));
    request();
}

void while_blocked()
{
    static struct Target {
        pthread_t thread;
        pid_t id;
    } target;
    target = {pthread_self(), gettid()};
    auto canceller = [](void *) -> void * {
        AWAIT(is_asleep(target.id));
        CHECK_OK(pthread_cancel(target.thread));
        return nullptr;
    };
    CHECK_OK(pthread_detach(start_thread(canceller, nullptr)));
    pause();
}

void by_exit()
{
    pthread_exit(PTHREAD_CANCELED);
}

void (*const endings[])() = {
    in_testcancel, in_a_system_call, inside_glibc, asynchronously, while_blocked, by_exit,
};

constexpr size_t LAYERS = sizeof layers / sizeof *layers;
constexpr size_t ENDINGS = sizeof endings / sizeof *endings;
constexpr size_t DEPTH = 3;
char names[DEPTH][2] = {"1", "2", "3"};

/* The layers to come, as the digits of a number. */
size_t mixture;
size_t depth;
void (*ending)();

void *run_layers(void *)
{
    depth = 0;
    next_layer();
    return nullptr;
}

/* Handlers and destructors of a single frame have to interleave too. */
void *one_frame(void *)
{
    Recorder first{"1"};
    pthread_cleanup_push(record, const_cast<char *>("2"));
    Recorder third{"3"};
    pthread_cleanup_push(record, const_cast<char *>("4"));
    Recorder fifth{"5"};
    ending();
    pthread_cleanup_pop(1);
    pthread_cleanup_pop(1);
    return nullptr;
}

/* An exception runs the handler of the scope that it leaves, and takes it off the stack. */
void *exception_then_cancellation(void *)
{
    pthread_cleanup_push(record, const_cast<char *>("1"));
    try {
        pthread_cleanup_push(record, const_cast<char *>("2"));
        throw 0;
        pthread_cleanup_pop(0);
    } catch (int) {
        record(const_cast<char *>("caught"));
    }
    ending();
    pthread_cleanup_pop(0);
    return nullptr;
}

void check_order(void *(*routine)(void *), const char *expected)
{
    CHECK_EQ(join_thread(start_thread(routine, nullptr)), PTHREAD_CANCELED);
    CHECK_TRAIL(expected);
}

} // namespace

void next_layer()
{
    if (depth == DEPTH)
        return ending();
    auto layer = layers[mixture % LAYERS];
    mixture /= LAYERS;
    layer(record, names[depth++]);
}

int main()
{
    constexpr size_t MIXTURES = LAYERS * LAYERS * LAYERS;
    for (size_t i = 0; i < ENDINGS; i++) {
        ending = endings[i];
        for (size_t n = 0; n < MIXTURES; n++) {
            mixture = n;
            CHECK_EQ(join_thread(start_thread(run_layers, nullptr)), PTHREAD_CANCELED);
            if (strcmp(trail, "321") != 0)
                FAIL("ending %zu, mixture %zu: the order was \"%s\"", i, n, trail);
            trail[0] = '\0';
        }
        check_order(one_frame, "54321");
        check_order(exception_then_cancellation, "2caught1");
    }
    return 0;
}
