/* Locks taken from unusual places. */
#include "scenario.h"

#include <dlfcn.h>
#include <ucontext.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

/* Loads and unloads each plug-in that PLUGINS lists. */
SCENARIO(plugins)
{
    for (char *path = strtok(getenv("PLUGINS"), ":"); path; path = strtok(NULL, ":")) {
        void *plugin = dlopen(path, RTLD_NOW);
        CHECK(plugin != NULL);
        int (*enter)(void) = (int (*)(void))dlsym(plugin, "enter");
        enter();
        dlclose(plugin);
    }
}

static void misuse(void)
{
    errno = EDOM;
    pthread_mutex_unlock(&mutex); /* @unusual_stack */
    CHECK_EQ(errno, EDOM);
}

SCENARIO(coroutine)
{
    const size_t page = getpagesize(), size = 4 * page;
    char *stack = shared_memory(size + page);
    ucontext_t caller;
    ucontext_t callee;

    CHECK_OK(mprotect(stack + size, page, PROT_NONE));
    getcontext(&callee);
    callee.uc_stack = (stack_t){.ss_sp = stack, .ss_size = size};
    callee.uc_link = &caller;
    makecontext(&callee, misuse, 0);
    swapcontext(&caller, &callee);
}

/* Claims a frame that reaches far beyond the top of the stack. */
void call_with_false_tables(void (*function)(void));
__asm__(".pushsection .text\n"
        "call_with_false_tables:\n"
        ".cfi_startproc\n"
#ifdef __x86_64__
        "    push %rax\n"
        ".cfi_def_cfa_offset 16000000\n"
        "    call *%rdi\n"
        "    pop %rax\n"
#else
        "    stp x29, x30, [sp, #-16]!\n"
        ".cfi_def_cfa_offset 16000000\n"
        ".cfi_offset x30, -8\n"
        "    blr x0\n"
        "    ldp x29, x30, [sp], #16\n"
#endif
        "    ret\n"
        ".cfi_endproc\n"
        ".popsection");

SCENARIO(false_unwind_tables)
{
    call_with_false_tables(misuse);
}

static void *misuse_in_thread(void *unused)
{
    misuse();
    return unused;
}

SCENARIO(smallest_stack)
{
    pthread_attr_t attr;
    pthread_t thread;

    pthread_attr_init(&attr);
    CHECK_OK(pthread_attr_setstacksize(&attr, PTHREAD_STACK_MIN));
    CHECK_OK(pthread_create(&thread, &attr, misuse_in_thread, NULL));
    join_thread(thread);
}
