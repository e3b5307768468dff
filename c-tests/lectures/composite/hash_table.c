/*
 * A chained hash table with a lock in each bucket: first mutexes, then readers-writer locks.
 *
 * With a mutex, looking up and inserting are one step. With a readers-writer lock, look-ups run
 * together, but the inserter must look again: the key may have arrived while it changed locks.
 */
#include "../lecture.h"

enum { THREADS = 4, BUCKETS = 7, KEYS = 100 };

struct list_entry {
    int key;
    struct list_entry *next;
};

static struct bucket {
    struct list_entry *first;
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
} hash_table[BUCKETS];

static int occurrences(const struct bucket *bucket, int key)
{
    int count = 0;

    for (const struct list_entry *entry = bucket->first; entry != NULL; entry = entry->next)
        count += entry->key == key;
    return count;
}

static void insert(struct bucket *bucket, int key)
{
    struct list_entry *entry = malloc(sizeof *entry);

    CHECK(entry != NULL);
    sched_yield(); /* a chance for any thread that the lock fails to keep out */
    *entry = (struct list_entry){key, bucket->first};
    bucket->first = entry;
}

static void manipulate_hash_table(int key)
{
    struct bucket *bucket = &hash_table[key % BUCKETS];

    pthread_mutex_lock(&bucket->mutex);
    if (occurrences(bucket, key) == 0)
        insert(bucket, key);
    pthread_mutex_unlock(&bucket->mutex);
}

static void manipulate_hash_table_rw(int key)
{
    struct bucket *bucket = &hash_table[key % BUCKETS];

    pthread_rwlock_rdlock(&bucket->rwlock);
    bool found = occurrences(bucket, key) > 0;
    pthread_rwlock_unlock(&bucket->rwlock);
    if (found)
        return;

    pthread_rwlock_wrlock(&bucket->rwlock);
    if (occurrences(bucket, key) == 0)
        insert(bucket, key);
    pthread_rwlock_unlock(&bucket->rwlock);
}

static void (*manipulate)(int key);

static void offer_keys(int first)
{
    for (int key = first; key < first + KEYS; key++)
        manipulate(key);
}

static void run(void (*version)(int), int first, const char *name)
{
    manipulate = version;
    for (int i = 0; i < THREADS; i++)
        start_worker(offer_keys, first);
    join_workers();
    for (int key = first; key < first + KEYS; key++)
        CHECK_EQ(occurrences(&hash_table[key % BUCKETS], key), 1);
    printf("%s: %d threads offered each key, and it is there once\n", name, THREADS);
}

int main(void)
{
    for (int i = 0; i < BUCKETS; i++) {
        pthread_mutex_init(&hash_table[i].mutex, NULL);
        pthread_rwlock_init(&hash_table[i].rwlock, NULL);
    }
    run(manipulate_hash_table, 0, "mutexes");
    run(manipulate_hash_table_rw, KEYS, "readers-writer locks");
    return 0;
}
