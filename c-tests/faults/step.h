/*
 * Runs code one instruction at a time, with the processor's trap flag.
 *
 * A race that needs something to happen between two particular instructions may never show under
 * stress. Here it happens between every two. Link with -z now, or the loader is stepped too.
 *
 * Only x86-64 lets a program set that flag. Elsewhere a test is skipped when it comes to stepping.
 */
#ifndef STEP_H
#define STEP_H

#include "check.h"

#include <signal.h>
#include <sys/auxv.h>

static const void *next_instruction;

/* For a callback. */
static inline bool is_before_system_call(void)
{
    const unsigned char *code = next_instruction;

    return code[0] == 0x0f && code[1] == 0x05;
}

#ifdef __x86_64__

#include <x86intrin.h>

enum { TRAP_FLAG = 0x100, VDSO_SIZE = 8192 };

static bool (*step_callback)(void);

static inline void require_stepping(void)
{
}

static inline void on_step(int number, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    int saved_errno = errno;

    (void)number;
    (void)info;
    next_instruction = (const void *)registers[REG_RIP];
    /* A clock read starts again if a timer tick passes, so one that is slowed down never ends. */
    bool reading_clock = registers[REG_RIP] - getauxval(AT_SYSINFO_EHDR) < VDSO_SIZE;
    if (!reading_clock && !step_callback())
        registers[REG_EFL] &= ~TRAP_FLAG;
    errno = saved_errno;
}

/* From now on this thread runs `callback` after each instruction, while it returns true. */
__attribute__((noinline, unused)) static void start_stepping(bool (*callback)(void))
{
    struct sigaction action = {.sa_sigaction = on_step, .sa_flags = SA_SIGINFO};

    step_callback = callback;
    CHECK_OK(sigaction(SIGTRAP, &action, NULL));
    __writeeflags(__readeflags() | TRAP_FLAG);
}

__attribute__((noinline, unused)) static void stop_stepping(void)
{
    __writeeflags(__readeflags() & ~TRAP_FLAG);
}

#else

static inline void require_stepping(void)
{
    /* Volatile, or the compiler would drop the calls that show the harness whom they are bound to. */
    volatile bool has_trap_flag = false;

    if (!has_trap_flag)
        SKIP("stepping needs the trap flag of x86-64");
}

static inline void start_stepping(bool (*callback)(void))
{
    (void)callback;
    require_stepping();
}

static inline void stop_stepping(void)
{
}

#endif

#endif
