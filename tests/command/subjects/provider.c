/* Counts on two threads, then prints the file that provides pthread_mutex_lock. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>

enum { ROUNDS = 1000 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total;

static void *count(void *unused)
{
    for (int i = 0; i < ROUNDS; i++) {
        pthread_mutex_lock(&lock);
        total++;
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

int main(void)
{
    pthread_t other;
    Dl_info provider;

    if (pthread_create(&other, NULL, count, NULL) != 0)
        return 1;
    count(NULL);
    pthread_join(other, NULL);
    if (total != 2 * ROUNDS || !dladdr(dlsym(RTLD_DEFAULT, "pthread_mutex_lock"), &provider))
        return 1;
    puts(provider.dli_fname);
    return 0;
}
