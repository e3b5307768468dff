/*
 * Calls each function that it is given the name of, on a zeroed object and before any constructor.
 * Prints those whose calls reached spy.c.
 */
#include <dlfcn.h>
#include <semaphore.h>
#include <stdio.h>

typedef void function(void *, void *, long, long, long, long, long, double);

int calls_to_spy;

/* The program asks for glibc's version of this one. */
int (*const imported)(sem_t *) = sem_trywait;

static void nothing(void)
{
}

static void call_each(int count, char **names)
{
    for (int i = 1; i < count; i++) {
        long object[32] = {0};
        calls_to_spy = 0;
        ((function *)dlsym(RTLD_DEFAULT, names[i]))(object, nothing, 3, 4, 5, 6, 7, 8);
        if (calls_to_spy != 1)
            names[i] = NULL;
    }
}

__attribute__((section(".preinit_array"), used)) static void (*hook)(int, char **) = call_each;

int main(int count, char **names)
{
    for (int i = 1; i < count; i++)
        if (names[i])
            puts(names[i]);
    return 0;
}
