/* The list, its input and its checks, for cancel_list.c and cancel_list_repaired.c. */

enum { VALUES = 3 };

typedef struct node {
    int value;
    struct node *next;
} node_t;

/* Volatile, because glibc's pthread_cleanup_push reaches the handler through a longjmp. */
typedef node_t *volatile list_t;

static atomic_int live_nodes;

static node_t *new_node(node_t *next)
{
    node_t *node = malloc(sizeof *node);

    CHECK(node != NULL);
    node->next = next;
    live_nodes++;
    return node;
}

static void free_node(node_t *node)
{
    free(node);
    live_nodes--;
}

/* Makes standard input a pipe that holds 1 to VALUES, and returns its other end. */
static int supply_input(void)
{
    int ends[2];

    CHECK_OK(pipe(ends));
    CHECK_EQ(dup2(ends[0], STDIN_FILENO), STDIN_FILENO);
    close(ends[0]);
    for (int value = 1; value <= VALUES; value++)
        CHECK_EQ(write(ends[1], &value, sizeof value), sizeof value);
    return ends[1];
}

static void check_end_of_input(void *(*reader)(void *))
{
    close(supply_input());
    node_t *list = join_thread(start_thread(reader, NULL));

    for (int value = VALUES; value >= 1; value--) {
        node_t *node = list;
        CHECK(node != NULL);
        CHECK_EQ(node->value, value);
        list = node->next;
        free_node(node);
    }
    CHECK(list == NULL);
    CHECK_EQ(live_nodes, 0);
    puts("at the end of input the thread returned its list");
}

/* Cancels the reader in the read that follows the last value. Returns how many nodes it lost. */
static int nodes_leaked_by_cancel(void *(*reader)(void *))
{
    int input = supply_input();
    pthread_t thread = start_thread(reader, NULL);

    AWAIT(live_nodes == VALUES + 1);
    CHECK_OK(pthread_cancel(thread));
    CHECK_EQ(join_thread(thread), PTHREAD_CANCELED);
    close(input);
    return live_nodes;
}
