/*
 * Flawed: a search that lets the parent go before it locks the child.
 *
 * In the gap it holds nothing, so a deleter can remove the child, and the search then locks a
 * node that should have been freed. Here the node is only marked, so that the damage can be
 * seen. tree_fine.c takes the two steps in the right order.
 */
#include "../lecture.h"

typedef struct Node {
    int key;
    struct Node *left;
    struct Node *right;
    pthread_rwlock_t lock;
    atomic_bool freed;
} Node;

static Node leaf = {.key = 3, .lock = PTHREAD_RWLOCK_INITIALIZER};
static Node root = {.key = 7, .left = &leaf, .lock = PTHREAD_RWLOCK_INITIALIZER};
static Node head = {.key = -1, .right = &root, .lock = PTHREAD_RWLOCK_INITIALIZER};

static Node *_Atomic about_to_lock;

/* Entered with `parent` locked. Returns the node with this key, locked, or NULL. */
static Node *search(int key, Node *parent)
{
    Node *child = key < parent->key ? parent->left : parent->right;

    pthread_rwlock_unlock(&parent->lock); /* too early */
    if (child == NULL)
        return NULL;
    about_to_lock = child;
    FORCE(child != &leaf || leaf.freed);
    pthread_rwlock_rdlock(&child->lock);
    return child->key == key ? child : search(key, child);
}

static void searcher(int key)
{
    pthread_rwlock_rdlock(&head.lock);
    Node *node = search(key, &head);
    if (node == NULL)
        return;
    if (node->freed)
        flaw_bites("the search locked a node that had been deleted");
    pthread_rwlock_unlock(&node->lock);
}

static void delete_leaf(void)
{
    pthread_rwlock_wrlock(&root.lock);
    pthread_rwlock_wrlock(&leaf.lock);
    root.left = NULL;
    leaf.freed = true;
    pthread_rwlock_unlock(&leaf.lock);
    pthread_rwlock_unlock(&root.lock);
}

int main(void)
{
    start_worker(searcher, leaf.key);
    FORCE(about_to_lock == &leaf);
    delete_leaf();
    join_workers();
    return flaw_missed();
}
