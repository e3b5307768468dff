/*
 * aarch64 ignores the top byte of a pointer, and with memory tagging checks half of that byte.
 * Locks work through such pointers, and in coroutines whose stacks are reached through them.
 */
#include "expect.h"

#include <sys/auxv.h>
#include <sys/prctl.h>
#include <ucontext.h>

#ifdef __aarch64__

enum { TAG_SHIFT = 56, GRANULE = 16, STACK_SIZE = 256 << 10, READS = 100, WAITERS = 3 };

static void *with_tag(void *pointer, uintptr_t tag)
{
    return (void *)((uintptr_t)pointer | tag << TAG_SHIFT);
}

/* After many reads, a reader is known only by the lock's address. */
static void one_rwlock_under_two_tags(void)
{
    static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    pthread_rwlock_t *first = with_tag(&lock, 0x11), *second = with_tag(&lock, 0xe2);

    for (int i = 0; i < READS; i++) {
        OK(pthread_rwlock_rdlock(first));
        OK(pthread_rwlock_unlock(first));
    }
    OK(pthread_rwlock_rdlock(first));
    RETURNS(EBUSY, pthread_rwlock_trywrlock(second));
    OK(pthread_rwlock_unlock(second));
    OK(pthread_rwlock_trywrlock(second));
    OK(pthread_rwlock_unlock(first));
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static int waiting, tokens;

static void wait_for_token(void)
{
    OK(pthread_mutex_lock(&mutex));
    RETURNS(ETIMEDOUT, pthread_cond_timedwait(&cond, &mutex, &(struct timespec){0}));
    __atomic_add_fetch(&waiting, 1, __ATOMIC_SEQ_CST);
    while (tokens == 0)
        OK(pthread_cond_wait(&cond, &mutex));
    tokens--;
    OK(pthread_mutex_unlock(&mutex));
}

static void *wait_on_stack(void *stack)
{
    ucontext_t thread, coroutine;

    OK(getcontext(&coroutine));
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_SIZE};
    coroutine.uc_link = &thread;
    makecontext(&coroutine, wait_for_token, 0);
    OK(swapcontext(&thread, &coroutine));
    return NULL;
}

static void *new_stack(uintptr_t tag, bool is_checked)
{
    int access = PROT_READ | PROT_WRITE | (is_checked ? PROT_MTE : 0);
    char *stack = mmap(NULL, STACK_SIZE, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    CHECK(stack != MAP_FAILED);
    stack = with_tag(stack, tag);
    for (size_t at = 0; is_checked && at < STACK_SIZE; at += GRANULE)
        __asm__ volatile(".arch armv8.5-a+memtag\n stg %0, [%0]" : : "r"(stack + at) : "memory");
    return stack;
}

/* A condition waiter is a node on its own stack, which the signaller has to reach. */
static void waiters_on_tagged_stacks(bool is_checked)
{
    static const uintptr_t tags[WAITERS] = {0x05, 0xfa, 0x8f};
    pthread_t threads[WAITERS];

    for (int i = 0; i < WAITERS; i++)
        threads[i] = start_thread(wait_on_stack, new_stack(tags[i], is_checked));
    AWAIT(__atomic_load_n(&waiting, __ATOMIC_SEQ_CST) == WAITERS);
    for (int i = 0; i < WAITERS; i++) {
        OK(pthread_mutex_lock(&mutex));
        tokens++;
        OK(pthread_cond_signal(&cond));
        OK(pthread_mutex_unlock(&mutex));
    }
    for (int i = 0; i < WAITERS; i++)
        join_thread(threads[i]);
    OK(pthread_cond_destroy(&cond));
}

int main(void)
{
    bool is_checked = getauxval(AT_HWCAP2) & HWCAP2_MTE;
    long mode = PR_TAGGED_ADDR_ENABLE | (is_checked ? PR_MTE_TCF_SYNC : 0);

    if (prctl(PR_SET_TAGGED_ADDR_CTRL, mode, 0, 0, 0) != 0)
        SKIP("this kernel takes no tagged pointers");
    one_rwlock_under_two_tags();
    waiters_on_tagged_stacks(is_checked);
    return 0;
}

#else

int main(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    /* The harness wants to see a call that heddle serves. */
    OK(pthread_mutex_lock(&mutex));
    SKIP("only aarch64 has tagged pointers");
}

#endif
