"""Servers, on loopback and under a fixed number of requests."""

import hashlib
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .trial import LOOPBACK, TIME_LIMIT, Trial, expect, free_port

CLIENTS = 8


def memcached_client(port: int, client: int, rounds: int) -> None:
    """Store values, read each back, and count in a key that all clients share."""
    connection = socket.create_connection((LOOPBACK, port), TIME_LIMIT)
    with connection, connection.makefile("r", newline="\r\n") as replies:
        for number in range(rounds):
            key = f"key-{client}-{number}"
            value = hashlib.sha256(key.encode()).hexdigest() * (1 + number % 8)
            requests = f"set {key} 0 0 {len(value)}\r\n{value}\r\nget {key}\r\nincr total 1\r\n"
            connection.sendall(requests.encode())
            *lines, _total = (replies.readline().strip() for _ in range(5))
            expect(key, lines, ["STORED", f"VALUE {key} 0 {len(value)}", value, "END"])


def memcached(trial: Trial) -> str:
    port, rounds = free_port(), 15_000
    # The hash table starts small, so that it is moved to a larger one under load.
    options = "--threads=4", "--memory-limit=256", "--extended=hashpower=13"
    with (
        trial.server(port, "memcached", f"--listen={LOOPBACK}", f"--port={port}", *options),
        socket.create_connection((LOOPBACK, port), TIME_LIMIT) as control,
        control.makefile("r") as replies,
    ):
        control.sendall(b"set total 0 0 1\r\n0\r\n")
        expect("reply to set", replies.readline(), "STORED\n")
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(lambda client: memcached_client(port, client, rounds), range(CLIENTS)))
        control.sendall(b"incr total 0\r\n")
        expect("shared counter", int(replies.readline()), CLIENTS * rounds)
    return f"{CLIENTS * rounds} values read back, shared counter exact"


def redis(trial: Trial) -> str:
    port, requests = free_port(), 20_000
    address = "-h", LOOPBACK, "-p", port
    server = (
        *("redis-server", "--bind", LOOPBACK, "--port", port, "--appendonly", "yes"),
        *("--io-threads", 2, "--io-threads-do-reads", "yes"),
    )

    def ask(*words: str) -> str:
        return trial.run("redis-cli", *address, *words, heddle=False).strip()

    with trial.server(port, *server):
        for load in ("incr", "total"), ("lpush", "list", "item"):
            trial.run("redis-benchmark", *address, "-c", 64, "-n", requests, "--threads", 2, *load)
        stats = dict(line.split(":", 1) for line in ask("info", "stats").splitlines()[1:])
        expect("I/O threads took part", int(stats["io_threaded_writes_processed"]) > 0, True)
        counts = int(ask("get", "total")), int(ask("llen", "list"))
        # With threads, redis-benchmark sends a few requests more than it was asked to.
        calls = ask("info", "commandstats")
        for command, count in zip(("incr", "lpush"), counts, strict=True):
            exact = count >= requests and f"cmdstat_{command}:calls={count}," in calls
            expect(f"{count} is the number of {command} requests", exact, True)
        ask("bgrewriteaof")
    with trial.server(port, *server):
        while ask("ping").startswith("LOADING"):
            pass
        expect("after a restart", (int(ask("get", "total")), int(ask("llen", "list"))), counts)
    return f"{2 * requests} requests through I/O threads, all there after a restart"


def postgresql(trial: Trial) -> str:
    port, transactions = free_port(), 500
    tools = max(Path("/usr/lib/postgresql").glob("*/bin"))
    address = "--host", LOOPBACK, "--port", port
    settings = f"--listen_addresses={LOOPBACK}", f"--port={port}", "--unix_socket_directories="
    books = """
        select (select count(*) from pgbench_history),
               (select sum(delta) from pgbench_history),
               (select sum(abalance) from pgbench_accounts),
               (select sum(tbalance) from pgbench_tellers),
               (select sum(bbalance) from pgbench_branches)
    """
    trial.run(tools / "initdb", "--no-sync", "--auth=trust", "data")
    with trial.server(port, tools / "postgres", "-D", "data", "--fsync=off", *settings):
        trial.run(tools / "pg_isready", *address, "--timeout=30", heddle=False)
        trial.run(tools / "pgbench", *address, "--initialize", "--scale=2", "postgres")
        load = f"--client={CLIENTS}", "--jobs=4", f"--transactions={transactions}"
        trial.run(tools / "pgbench", *address, *load, "postgres")
        row = trial.run(tools / "psql", *address, "-XAt", "postgres", stdin=books, heddle=False)
    count, moved, *balances = map(int, row.split("|"))
    expect("transactions", count, CLIENTS * transactions)
    expect("balances of accounts, tellers and branches", balances, [moved] * 3)
    return f"{count} pgbench transactions, the books balance"
