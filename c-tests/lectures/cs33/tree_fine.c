/*
 * A search tree with a readers-writer lock in each node.
 *
 * A search goes down hand over hand: it locks the child before it lets the parent go. Whoever
 * waits for a node therefore holds its parent, so a thread that holds both for writing knows
 * that nobody else is using the node, and may destroy its lock and free it at once.
 */
#include "../lecture.h"

typedef struct Node {
    int key;
    struct Node *left;
    struct Node *right;
    pthread_rwlock_t lock;
} Node;

enum locktype { READ, WRITE };

static Node head = {.key = -1, .lock = PTHREAD_RWLOCK_INITIALIZER};

static void lock(Node *node, enum locktype type)
{
    if (type == READ)
        pthread_rwlock_rdlock(&node->lock);
    else
        pthread_rwlock_wrlock(&node->lock);
}

static void unlock(Node *node)
{
    pthread_rwlock_unlock(&node->lock);
}

static Node **link_towards(Node *parent, int key)
{
    return key < parent->key ? &parent->left : &parent->right;
}

/* Entered with `parent` locked. Returns with *parentp locked, and the result too if it is found. */
static Node *search(int key, Node *parent, Node **parentp, enum locktype type)
{
    Node *child = *link_towards(parent, key);

    if (child != NULL) {
        lock(child, type);
        if (child->key != key) {
            unlock(parent);
            return search(key, child, parentp, type);
        }
    }
    *parentp = parent;
    return child;
}

static bool contains(int key)
{
    Node *parent;

    lock(&head, READ);
    Node *node = search(key, &head, &parent, READ);
    if (node != NULL)
        unlock(node);
    unlock(parent);
    return node != NULL;
}

static bool add(int key)
{
    Node *parent;

    lock(&head, WRITE);
    Node *existing = search(key, &head, &parent, WRITE);
    if (existing != NULL) {
        unlock(existing);
    } else {
        Node *node = calloc(1, sizeof *node);
        CHECK(node != NULL);
        node->key = key;
        pthread_rwlock_init(&node->lock, NULL);
        sched_yield(); /* a chance for any thread that the lock fails to keep out */
        *link_towards(parent, key) = node;
    }
    unlock(parent);
    return existing == NULL;
}

/* Removes a locked node that has at most one child. The owner of `link` is locked too. */
static void splice_out(Node **link)
{
    Node *node = *link;

    *link = node->left != NULL ? node->left : node->right;
    unlock(node);
    CHECK_OK(pthread_rwlock_destroy(&node->lock));
    free(node);
}

/* Moves the smallest key on the right into `node`, which stays locked throughout. */
static void take_smallest_on_right(Node *node)
{
    Node *parent = node;
    Node **link = &node->right;

    lock(*link, WRITE);
    while ((*link)->left != NULL) {
        Node *child = *link;
        lock(child->left, WRITE);
        if (parent != node)
            unlock(parent);
        parent = child;
        link = &child->left;
    }
    node->key = (*link)->key;
    splice_out(link);
    if (parent != node)
        unlock(parent);
}

static bool delete(int key)
{
    Node *parent;

    lock(&head, WRITE);
    Node *node = search(key, &head, &parent, WRITE);
    bool found = node != NULL;
    if (found && node->left != NULL && node->right != NULL) {
        take_smallest_on_right(node);
        unlock(node);
    } else if (found) {
        splice_out(link_towards(parent, key));
    }
    unlock(parent);
    return found;
}

#include "tree_exercise.h"

static void add_expected(int key)
{
    expected[key] = add(key);
    CHECK(expected[key]);
}

/* One writer stays in the left subtree for as long as another takes to add on the right. */
static void show_two_writers(void)
{
    Node *parent;

    add_expected(32);
    add_expected(16);
    add_expected(48);

    lock(&head, WRITE);
    CHECK(search(8, &head, &parent, WRITE) == NULL);
    CHECK_EQ(parent->key, 16);
    start_worker(add_expected, 56);
    join_workers();
    unlock(parent);
    puts("56 was added while another writer held 16");
}

int main(void)
{
    show_two_writers();
    exercise_and_check_tree();
    return 0;
}
