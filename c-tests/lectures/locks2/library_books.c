/*
 * A semaphore counts a resource: here, the free copies of a book.
 *
 * Reserving takes a copy, or waits until there is one. Returning never waits.
 */
#include "../lecture.h"

enum { COPIES = 3, READERS = 6, LOANS = 40 };

static sem_t free_copies;

static void ReserveBook(void)
{
    sem_wait(&free_copies);
}

static void ReturnBook(void)
{
    sem_post(&free_copies);
}

static atomic_int copies_out;

static void borrow(int loans)
{
    for (int loan = 0; loan < loans; loan++) {
        ReserveBook();
        occupy(&copies_out, COPIES);
        ReturnBook();
    }
}

int main(void)
{
    int on_shelf;

    sem_init(&free_copies, 0, COPIES);

    for (int i = 0; i < COPIES; i++)
        ReserveBook();
    check_blocked(start_worker(borrow, 1));
    ReturnBook();
    join_workers();
    for (int i = 1; i < COPIES; i++)
        ReturnBook();
    puts("the fourth reader waited for a return");

    for (int i = 0; i < READERS; i++)
        start_worker(borrow, LOANS);
    join_workers();
    sem_getvalue(&free_copies, &on_shelf);
    CHECK_EQ(on_shelf, COPIES);
    printf("never more than %d copies were out, and all came back\n", COPIES);
    return 0;
}
