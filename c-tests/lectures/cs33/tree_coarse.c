/*
 * A search tree under one readers-writer lock.
 *
 * Any number of searches run together, but an add or a delete has the whole tree to itself.
 * The head node's key is below every real key, so even the root has a parent.
 */
#include "../lecture.h"

typedef struct Node {
    int key;
    struct Node *left;
    struct Node *right;
} Node;

static Node head = {.key = -1};
static pthread_rwlock_t tree_lock = PTHREAD_RWLOCK_INITIALIZER;

static Node **link_towards(Node *parent, int key)
{
    return key < parent->key ? &parent->left : &parent->right;
}

/* Returns the node with this key, or NULL. Sets *parentp to the parent it has or would have. */
static Node *search(int key, Node *parent, Node **parentp)
{
    Node *child = *link_towards(parent, key);

    if (child != NULL && child->key != key)
        return search(key, child, parentp);
    *parentp = parent;
    return child;
}

static bool contains(int key)
{
    Node *parent;

    pthread_rwlock_rdlock(&tree_lock);
    bool found = search(key, &head, &parent) != NULL;
    pthread_rwlock_unlock(&tree_lock);
    return found;
}

static bool add(int key)
{
    Node *parent;

    pthread_rwlock_wrlock(&tree_lock);
    bool absent = search(key, &head, &parent) == NULL;
    if (absent) {
        Node *node = calloc(1, sizeof *node);
        CHECK(node != NULL);
        node->key = key;
        sched_yield(); /* a chance for any thread that the lock fails to keep out */
        *link_towards(parent, key) = node;
    }
    pthread_rwlock_unlock(&tree_lock);
    return absent;
}

static void remove_node(Node **link)
{
    Node *node = *link;

    if (node->left != NULL && node->right != NULL) {
        /* Take over the smallest key on the right, and remove the node that had it instead. */
        link = &node->right;
        while ((*link)->left != NULL)
            link = &(*link)->left;
        node->key = (*link)->key;
        node = *link;
    }
    *link = node->left != NULL ? node->left : node->right;
    free(node);
}

static bool delete(int key)
{
    Node *parent;

    pthread_rwlock_wrlock(&tree_lock);
    bool found = search(key, &head, &parent) != NULL;
    if (found)
        remove_node(link_towards(parent, key));
    pthread_rwlock_unlock(&tree_lock);
    return found;
}

#include "tree_exercise.h"

int main(void)
{
    exercise_and_check_tree();
    return 0;
}
