/* The queue of sleeping threads for birrell_cond.c and lost_wakeup.c, guarded by a semaphore. */

struct waiter {
    sem_t wake_up; /* private to one thread, so nobody else can take its signal */
    struct waiter *next;
};

struct condition {
    sem_t guard;
    struct waiter *first;
};

static void enqueue(struct condition *c, struct waiter *waiter)
{
    sem_wait(&c->guard);
    struct waiter **end = &c->first;
    while (*end != NULL)
        end = &(*end)->next;
    waiter->next = NULL;
    *end = waiter;
    sem_post(&c->guard);
}

/* Returns the waiter that came first, or NULL. */
static struct waiter *dequeue(struct condition *c)
{
    sem_wait(&c->guard);
    struct waiter *waiter = c->first;
    if (waiter != NULL)
        c->first = waiter->next;
    sem_post(&c->guard);
    return waiter;
}
