"""Passes numbers between Python threads, and prints the sum of those that arrived.

usage: threads.py pipeline|pool|asyncio ITEMS
"""

import asyncio
import queue
import sys
from concurrent.futures import ThreadPoolExecutor

THREADS = 4
CAPACITY = 16


def pipeline(items: int) -> int:
    """Four producers and four consumers share a bounded queue."""
    channel: queue.Queue[int | None] = queue.Queue(CAPACITY)

    def produce(first: int) -> None:
        for number in range(first, items, THREADS):
            channel.put(number)
        channel.put(None)

    def consume() -> int:
        total = 0
        while (number := channel.get()) is not None:
            total += number
        return total

    with ThreadPoolExecutor(2 * THREADS) as threads:
        consumers = [threads.submit(consume) for _ in range(THREADS)]
        for first in range(THREADS):
            threads.submit(produce, first)
        return sum(consumer.result() for consumer in consumers)


def pool(items: int) -> int:
    """One thread hands each job to a pool and waits for its answer."""
    with ThreadPoolExecutor(THREADS) as threads:
        return sum(threads.submit(abs, number).result() for number in range(items))


def to_thread(items: int) -> int:
    """An event loop hands each job to a thread and awaits its answer."""

    async def add_up() -> int:
        return sum([await asyncio.to_thread(abs, number) for number in range(items)])

    return asyncio.run(add_up())


if __name__ == "__main__":
    MODES = {"pipeline": pipeline, "pool": pool, "asyncio": to_thread}
    print(MODES[sys.argv[1]](int(sys.argv[2])))
