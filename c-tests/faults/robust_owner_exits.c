/*
 * When a thread ends holding a robust mutex, one waiter gets EOWNERDEAD. If that one does not
 * repair the mutex, every other waiter is woken with ENOTRECOVERABLE.
 */
// test-variant: plain -DPROTOCOL=PTHREAD_PRIO_NONE
// test-variant: inheriting -DPROTOCOL=PTHREAD_PRIO_INHERIT
#include "robust.h"
#include "tasks.h"

enum { WAITERS = 4 };

static pthread_mutex_t mutex;
static sem_t may_exit;
static atomic_int owner_dead;
static atomic_int not_recoverable;

static void *exit_holding(void *unused)
{
    CHECK_OK(pthread_mutex_lock(&mutex));
    CHECK_OK(sem_wait(&may_exit));
    return unused;
}

static void *inherit(void *repair)
{
    int result = repair ? lock_robust(&mutex) : pthread_mutex_lock(&mutex);

    owner_dead += result == EOWNERDEAD;
    not_recoverable += result == ENOTRECOVERABLE;
    if (result != ENOTRECOVERABLE)
        CHECK_OK(pthread_mutex_unlock(&mutex));
    return NULL;
}

static void owner_exits(bool repair)
{
    struct task owner;
    struct task waiters[WAITERS];

    robust_init(&mutex, PROTOCOL);
    owner_dead = not_recoverable = 0;
    start_blocked(&owner, exit_holding, NULL);
    for (int i = 0; i < WAITERS; i++)
        start_blocked(&waiters[i], inherit, (void *)repair);
    CHECK_OK(sem_post(&may_exit));
    finish_task(&owner);
    for (int i = 0; i < WAITERS; i++)
        finish_task(&waiters[i]);
    CHECK_EQ(owner_dead, 1);
    CHECK_EQ(not_recoverable, repair ? 0 : WAITERS - 1);
    CHECK_OK(pthread_mutex_destroy(&mutex));
}

int main(void)
{
    CHECK_OK(sem_init(&may_exit, 0, 0));
    owner_exits(true);
    owner_exits(false);
}
