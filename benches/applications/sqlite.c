/* Each thread has a database of its own, in memory. All that they share is inside SQLite. */
#include "items.h"

#include <sqlite3.h>
#include <string.h>

enum { ROWS = 1000 };

/* Runs a statement from its text, as most programs do. Returns its first value, if it has one. */
static uint64_t execute(sqlite3 *database, const char *text, uint64_t number)
{
    sqlite3_stmt *statement;
    REQUIRE(sqlite3_prepare_v2(database, text, -1, &statement, NULL) == SQLITE_OK);
    if (sqlite3_bind_parameter_count(statement) == 2) {
        REQUIRE(sqlite3_bind_int64(statement, 2, number) == SQLITE_OK);
    }
    if (sqlite3_bind_parameter_count(statement) >= 1) {
        REQUIRE(sqlite3_bind_int64(statement, 1, number % ROWS) == SQLITE_OK);
    }
    int status = sqlite3_step(statement);
    REQUIRE(status == SQLITE_ROW || status == SQLITE_DONE);
    uint64_t value = status == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    REQUIRE(sqlite3_finalize(statement) == SQLITE_OK);
    return value;
}

static void *store_and_fetch(void *argument)
{
    struct share *share = argument;
    sqlite3 *database;
    uint64_t sum = 0;
    REQUIRE(sqlite3_open(":memory:", &database) == SQLITE_OK);
    execute(database, "CREATE TABLE numbers (key INTEGER PRIMARY KEY, value INTEGER)", 0);
    for (uint64_t number = share->first; number < share->end; number += THREADS) {
        execute(database, "INSERT OR REPLACE INTO numbers VALUES (?, ?)", number);
        sum += execute(database, "SELECT value FROM numbers WHERE key = ?", number);
    }
    REQUIRE(sqlite3_close(database) == SQLITE_OK);
    share->sum = sum;
    return NULL;
}

int main(int argc, char **argv)
{
    uint64_t items = count_items(argc, argv);
    REQUIRE(strcmp(argv[1], "store") == 0);
    return print_sum(share_out(items, store_and_fetch));
}
