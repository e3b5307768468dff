/* The workload for tree_coarse.c and tree_fine.c. Include it after the tree's own functions. */

enum { THREADS = 4, KEYS = 64, OPERATIONS = 400 };

/* Each thread changes only the keys that it owns, so it knows what every call must return. */
static bool expected[KEYS];

static void exercise_tree(int index)
{
    unsigned seed = index;

    for (int i = 0; i < OPERATIONS; i++) {
        int key = rand_r(&seed) % (KEYS / THREADS) * THREADS + index;

        CHECK_EQ(contains(key), expected[key]);
        if (rand_r(&seed) % 2 == 0) {
            CHECK_EQ(add(key), !expected[key]);
            expected[key] = true;
        } else {
            CHECK_EQ(delete(key), expected[key]);
            expected[key] = false;
        }
    }
}

/* Checks that the subtree holds just the expected keys from `low` up to `high`, in order. */
static void check_subtree(const Node *node, int low, int high)
{
    if (node == NULL) {
        for (int key = low; key < high; key++)
            CHECK(!expected[key]);
        return;
    }
    CHECK(node->key >= low && node->key < high);
    CHECK(expected[node->key]);
    check_subtree(node->left, low, node->key);
    check_subtree(node->right, node->key + 1, high);
}

static void exercise_and_check_tree(void)
{
    start_workers(exercise_tree, THREADS);
    join_workers();
    check_subtree(head.right, 0, KEYS);
    puts("the tree is ordered and holds exactly the expected keys");
}
