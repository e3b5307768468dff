/*
 * Programs move idle objects with realloc or by returning a structure. The copy of a well-used
 * object works, and owes nothing to the original.
 */
#include "tasks.h"
#include "workload.h"

enum { ROUNDS = 5 };

int main(void)
{
    struct workload *original = map_shared(sizeof *original);
    struct workload *copy = map_shared(sizeof *copy);

    workload_init(original, ROUNDS, PTHREAD_PROCESS_PRIVATE);
    workload_run(original);
    make_read_mostly(&original->locks[RWLOCK].rwlock);
    memcpy(copy, original, sizeof *copy);

    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++) {
        struct lock *held = &original->locks[kind];
        if (kind == RWLOCK)
            CHECK_OK(pthread_rwlock_rdlock(&held->rwlock));
        else
            lock_acquire(held);
        CHECK(lock_try(&copy->locks[kind]));
        lock_release(&copy->locks[kind]);
        lock_release(held);
    }

    CHECK_OK(mprotect(original, sizeof *original, PROT_NONE));
    workload_run(copy);
    workload_destroy(copy);
}
