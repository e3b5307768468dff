/* A named semaphore is created, found again, used between processes, and removed. */
#include "expect.h"

#include <semaphore.h>
#include <sys/stat.h>

static char name[64];

static int status_of(sem_t *opened)
{
    return opened == SEM_FAILED ? -1 : 0;
}

static void remove_name(void)
{
    sem_unlink(name);
}

static int open_and_wait(void *unused)
{
    (void)unused;
    sem_t *semaphore = sem_open(name, 0);
    return semaphore == SEM_FAILED || sem_wait(semaphore) != 0 || sem_close(semaphore) != 0;
}

int main(void)
{
    snprintf(name, sizeof name, "/heddle-test-%d", getpid());
    atexit(remove_name);
    CHECK_ERRNO(status_of(sem_open(name, 0)), ENOENT);
    CHECK_ERRNO(sem_unlink(name), ENOENT);
    CHECK_ERRNO(status_of(sem_open("/", O_CREAT, 0600, 0)), EINVAL);
    CHECK_ERRNO(status_of(sem_open(name, O_CREAT, 0600, SEM_VALUE_MAX + 1u)), EINVAL);

    CASE("the mode and the value are variadic arguments");
    umask(0);
    sem_t *semaphore = sem_open(name, O_CREAT | O_EXCL, 0640, 2);
    CHECK(semaphore != SEM_FAILED);
    GETS(2, sem_getvalue, semaphore);
    char path[96];
    struct stat file;
    snprintf(path, sizeof path, "/dev/shm/sem.%s", name + 1);
    OK(stat(path, &file));
    CHECK_EQ(file.st_mode & 0777, 0640);

    CASE("opening it again");
    CHECK_ERRNO(status_of(sem_open(name, O_CREAT | O_EXCL, 0600, 0)), EEXIST);
    CHECK_EQ(sem_open(name, O_CREAT, 0600, 7), semaphore);
    CHECK_OK(sem_close(semaphore));
    OK(sem_wait(semaphore));
    OK(sem_trywait(semaphore));
    CHECK_ERRNO(sem_trywait(semaphore), EAGAIN);

    CASE("another process");
    pid_t child = in_child(open_and_wait, NULL);
    AWAIT(is_asleep(child));
    OK(sem_post(semaphore));
    CHECK_OK(child_result(child));

    CASE("it outlives its name");
    CHECK_OK(sem_unlink(name));
    CHECK_ERRNO(status_of(sem_open(name, 0)), ENOENT);
    OK(sem_post(semaphore));
    GETS(1, sem_getvalue, semaphore);
    CHECK_OK(sem_close(semaphore));
    CHECK_ERRNO(sem_close(semaphore), EINVAL);
    return 0;
}
