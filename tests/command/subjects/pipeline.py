"""Hashes numbered blocks on a pool of threads, and prints a digest that ignores their order."""

import hashlib
import queue
import threading

WORKERS = 4
BLOCKS = 2000

blocks: queue.Queue[int | None] = queue.Queue(maxsize=4)
digests: list[bytes] = []
digests_lock = threading.Lock()
start = threading.Barrier(WORKERS)


def work() -> None:
    start.wait()
    while (block := blocks.get()) is not None:
        # Long enough for hashlib to release the interpreter's lock.
        digest = hashlib.sha256(block.to_bytes(4, "big") * 1024).digest()
        with digests_lock:
            digests.append(digest)


def main() -> None:
    workers = [threading.Thread(target=work) for _ in range(WORKERS)]
    for worker in workers:
        worker.start()
    for block in [*range(BLOCKS), *[None] * WORKERS]:
        blocks.put(block)
    for worker in workers:
        worker.join()
    print("timed out:", not threading.Event().wait(0.01))
    print(len(digests), hashlib.sha256(b"".join(sorted(digests))).hexdigest())


if __name__ == "__main__":
    main()
