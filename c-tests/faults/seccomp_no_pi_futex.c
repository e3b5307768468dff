/*
 * Where the kernel has no priority inheritance, initialising an inheriting mutex says so, while the
 * program can still choose another kind. The other kinds do not need it.
 */
#include "locks.h"
#include "seccomp.h"
#include "tasks.h"

#include <linux/futex.h>

#ifndef FUTEX_LOCK_PI2
#define FUTEX_LOCK_PI2 13
#endif

#define LACKS(command) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, command, 0, 1), OTHERWISE(SECCOMP_RET_ERRNO | ENOSYS)

static void remove_priority_inheritance(void)
{
    struct sock_filter rules[] = {
        LOAD_CALL_NUMBER,
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 1, 0),
        OTHERWISE(SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, FUTEX_CMD_MASK),
        LACKS(FUTEX_LOCK_PI),
        LACKS(FUTEX_LOCK_PI2),
        LACKS(FUTEX_TRYLOCK_PI),
        LACKS(FUTEX_UNLOCK_PI),
        OTHERWISE(SECCOMP_RET_ALLOW),
    };

    install_filter(rules, sizeof rules);
}

int main(void)
{
    pthread_mutexattr_t attributes;
    struct lock lock;
    struct task waiter;

    remove_priority_inheritance();
    CHECK_OK(pthread_mutexattr_init(&attributes));
    CHECK_OK(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT));
    CHECK_EQ(pthread_mutex_init(&lock.mutex, &attributes), ENOTSUP);
    CHECK_OK(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    CHECK_EQ(pthread_mutex_init(&lock.mutex, &attributes), ENOTSUP);

    for (enum lock_kind kind = 0; kind <= ROBUST_MUTEX; kind++) {
        CASE("%s", kind_name(kind));
        lock_init(&lock, kind, PTHREAD_PROCESS_PRIVATE);
        lock_acquire(&lock);
        start_blocked(&waiter, pass_through, &lock);
        lock_release(&lock);
        finish_task(&waiter);
    }
}
