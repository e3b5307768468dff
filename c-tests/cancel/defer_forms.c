/*
 * What glibc's pthread_cleanup_push_defer_np compiles to, now and in old binaries, changes the
 * cancellation type that heddle goes by.
 */
#include "processor.h"
#include "victim.h"

void old_push_defer(struct _pthread_cleanup_buffer *buffer, void (*routine)(void *),
                    void *argument);
void old_pop_restore(struct _pthread_cleanup_buffer *buffer, int execute);
__asm__(".symver old_push_defer, _pthread_cleanup_push_defer@" GLIBC_SINCE("2.2.5"));
__asm__(".symver old_pop_restore, _pthread_cleanup_pop_restore@" GLIBC_SINCE("2.2.5"));

/* Makes a request, which must wait for a cancellation point or for the type to be restored. */
static void request(bool test)
{
    OK(pthread_cancel(pthread_self()));
    record("deferred,");
    if (test)
        pthread_testcancel();
}

static int old_form(void *test)
{
    struct _pthread_cleanup_buffer buffer;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    old_push_defer(&buffer, record, "handler");
    request(test);
    old_pop_restore(&buffer, false);
    return 0;
}

/* Written out, because heddle.h replaces the macros. */
static int setjmp_form(void *test)
{
    __pthread_unwind_buf_t buffer;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    if (__sigsetjmp_cancel(buffer.__cancel_jmp_buf, 0) != 0) {
        record("handler");
        __pthread_unwind_next(&buffer);
    }
    __pthread_register_cancel_defer(&buffer);
    request(test);
    __pthread_unregister_cancel_restore(&buffer);
    return 0;
}

int main(void)
{
    const action forms[] = {old_form, setjmp_form};
    for (size_t n = 0; n < 2 * LENGTH(forms); n++) {
        struct victim victim;
        bool test = n % 2;
        CASE("form %zu, test %d", n / 2, test);
        victim_start(&victim, forms[n / 2], (void *)test);
        CHECK(was_cancelled(&victim));
        CHECK_TRAIL(test ? "deferred,handler" : "deferred,");
    }
    return 0;
}
