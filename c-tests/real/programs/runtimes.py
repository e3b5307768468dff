"""Language runtimes and tools that start threads of their own."""

import random

from .trial import Trial, expect


def java(trial: Trial) -> str:
    items = 200_000
    output = trial.run("java", "-Xmx64m", "-XX:+UseG1GC", trial.input("Pipeline.java"), items)
    expect("items and their sum", output.split(), [str(items), str(sum(range(items)))])
    return f"{items} items through a bounded queue and a monitor, under garbage collection"


def node(trial: Trial) -> str:
    workers, turns = 4, 5_000
    output = trial.run("node", trial.input("workers.js"), workers, turns)
    expect("turns and round trips", output.split(), [str(workers * turns), str(workers)])
    return f"{workers} workers took {workers * turns} turns in order and used the thread pool"


def history(commits: int) -> str:
    """Return input for `git fast-import`: many small changes to a few large files."""
    dice = random.Random(0)
    files = [[f"{dice.random()}\n" for _ in range(500)] for _ in range(16)]
    stream = []
    for commit in range(commits):
        number = dice.randrange(len(files))
        lines = files[number]
        lines[dice.randrange(len(lines))] = f"{dice.random()}\n"
        text = "".join(lines)
        stream.append(
            f"commit refs/heads/main\ncommitter test <test@localhost> {commit} +0000\ndata 0\n"
            f"M 644 inline file{number}\ndata {len(text)}\n{text}\n"
        )
    return "".join(stream)


def git(trial: Trial) -> str:
    commits = 2_000
    list_objects = "git", "cat-file", "--batch-all-objects", "--batch-check"
    trial.run("git", "init", "--initial-branch=main", heddle=False)
    trial.run("git", "fast-import", "--quiet", stdin=history(commits), heddle=False)
    before = trial.run(*list_objects, heddle=False)
    trial.run("git", "-c", "pack.threads=4", "repack", "-adf", "--window=50")
    (pack,) = trial.folder.glob(".git/objects/pack/*.pack")
    trial.run("git", "index-pack", "--threads=4", "--verify", pack)
    trial.run("git", "fsck", "--full", "--strict", heddle=False)
    expect("objects", trial.run(*list_objects, heddle=False), before)
    return f"{len(before.splitlines())} objects repacked by 4 threads, all intact"
