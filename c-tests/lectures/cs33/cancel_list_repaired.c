/*
 * cancel_list.c, repaired: the node joins the list before the read.
 *
 * At every cancellation point, all that the thread owns is where its handler will look.
 */
#include "../lecture.h"
#include "list_exercise.h"

static void drop_first(list_t *head)
{
    node_t *node = *head;

    *head = node->next;
    free_node(node);
}

static void cleanup(void *argument)
{
    list_t *head = argument;

    while (*head != NULL)
        drop_first(head);
}

static void *thread_code(void *unused)
{
    list_t head = NULL;

    (void)unused;
    pthread_cleanup_push(cleanup, (void *)&head);
    do {
        head = new_node(head);
    } while (read(STDIN_FILENO, &head->value, sizeof head->value) > 0);
    drop_first(&head); /* the last read found nothing for it */
    pthread_cleanup_pop(0);
    return head;
}

int main(void)
{
    check_end_of_input(thread_code);
    CHECK_EQ(nodes_leaked_by_cancel(thread_code), 0);
    puts("cancelled in read, the thread leaked nothing");
    return 0;
}
