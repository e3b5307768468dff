/* What the tests need to know about the processor. Stepping is in faults/step.h. */
#ifndef PROCESSOR_H
#define PROCESSOR_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

#if defined __x86_64__

/* The symbol version of what glibc has had since `release`. */
#define GLIBC_SINCE(release) "GLIBC_" release

/* Whether a signal has made a system call fail with EINTR, which leaves its arguments in place. */
static inline bool was_in_system_call(const ucontext_t *context)
{
    const greg_t *registers = context->uc_mcontext.gregs;

    /* The instruction leaves its return address in RCX. */
    return registers[REG_RAX] == -EINTR && registers[REG_RCX] == registers[REG_RIP];
}

static inline uintptr_t system_call_argument(const ucontext_t *context, int index)
{
    static const int places[] = {REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9};

    return context->uc_mcontext.gregs[places[index]];
}

#elif defined __aarch64__

/* The port began with 2.17. */
#define GLIBC_SINCE(release) "GLIBC_2.17"

static inline bool was_in_system_call(const ucontext_t *context)
{
    const uint32_t svc = 0xd4000001;

    return (long)context->uc_mcontext.regs[0] == -EINTR &&
           ((const uint32_t *)context->uc_mcontext.pc)[-1] == svc;
}

/* The first has made way for the result. */
static inline uintptr_t system_call_argument(const ucontext_t *context, int index)
{
    return context->uc_mcontext.regs[index];
}

#endif
#endif
