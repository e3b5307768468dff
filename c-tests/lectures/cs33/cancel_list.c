/*
 * Flawed: a cleanup handler that cannot reach everything.
 *
 * The thread reads values into a list, and its handler frees the list if it is cancelled. But
 * read is the cancellation point, and the node that it reads into is not on the list yet.
 */
#include "../lecture.h"
#include "list_exercise.h"

static void cleanup(void *argument)
{
    list_t *head = argument;

    while (*head != NULL) {
        node_t *node = *head;
        *head = node->next;
        free_node(node);
    }
}

static void *thread_code(void *unused)
{
    list_t head = NULL;

    (void)unused;
    pthread_cleanup_push(cleanup, (void *)&head);
    for (;;) {
        node_t *node = new_node(head);
        if (read(STDIN_FILENO, &node->value, sizeof node->value) <= 0) {
            free_node(node);
            break;
        }
        head = node; /* too late */
    }
    pthread_cleanup_pop(0);
    return head;
}

int main(void)
{
    check_end_of_input(thread_code);
    CHECK_EQ(nodes_leaked_by_cancel(thread_code), 1);
    flaw_bites("cancelled in read, the thread leaked one node");
}
