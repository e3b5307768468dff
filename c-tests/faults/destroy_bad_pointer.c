/* The destroy functions that ignore their argument in glibc accept any pointer in heddle too. */
#include "tasks.h"

/* Volatile, so that the compiler cannot hold a null pointer against the declarations. */
static void destroy_as_everything(void *volatile object)
{
    CASE("at %p", object);
    CHECK_OK(pthread_rwlock_destroy(object));
    CHECK_OK(pthread_spin_destroy(object));
    CHECK_OK(sem_destroy(object));
    CHECK_OK(pthread_mutexattr_destroy(object));
    CHECK_OK(pthread_condattr_destroy(object));
    CHECK_OK(pthread_rwlockattr_destroy(object));
    CHECK_OK(pthread_barrierattr_destroy(object));
}

int main(void)
{
    size_t size = getpagesize();

    destroy_as_everything(NULL);
    void *page = map_shared(size);
    CHECK_OK(munmap(page, size));
    destroy_as_everything(page);
}
