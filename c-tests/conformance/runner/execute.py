"""Running built tests, each cut off from the others and bounded in time."""

import contextlib
import functools
import os
import select
import signal
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal, NamedTuple

from .suite import Suite
from .tools import SetupError, call, note

TIME_LIMIT = 120
# Private process ids, SysV IPC and named semaphores: a test cannot signal anything but its own
# processes, and leaves nothing behind to upset the next one.
UNSHARE = [
    *("unshare", "--pid", "--fork", "--kill-child", "--mount-proc", "--ipc"),
    *("sh", "-c", 'mount -n -t tmpfs tmpfs /dev/shm && "$@"; exit $?', "sh"),
]
LIMITS = ["prlimit", "--core=0", f"--fsize={256 << 20}"]
# Becomes readable when the tests that are running must be abandoned.
STOP_READ, STOP_WRITE = os.pipe()


class Result(NamedTuple):
    status: Literal["PASS", "FAIL", "SKIP"]
    detail: str = ""
    seconds: float = 0.0


@functools.cache
def isolation() -> list[str]:
    """Return the command that gives a test its own namespaces, if this user may have them."""
    with contextlib.suppress(SetupError, OSError):
        call(*UNSHARE, "true")
        return UNSHARE
    note("no namespaces here; do not start two runs at once, they share semaphore names")
    return []


def check_preload(library: Path) -> None:
    """The loader only warns about a library it cannot load, and most tests would then pass."""
    listing = call("env", "LD_TRACE_LOADED_OBJECTS=1", f"LD_PRELOAD={library}", "true")
    if f"\t{library} (" not in listing:
        raise SetupError(f"the dynamic loader cannot preload {library}")


def kill_session(leader: int) -> None:
    """Kill by session, because glibc's test driver moves the test to a new process group."""
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with contextlib.suppress(OSError):
            if os.getsid(pid) == leader:
                os.kill(pid, signal.SIGKILL)


def execute(command: list[str], scratch: Path, log: Path, limit: float) -> int | None:
    """Return the command's exit status, or nothing if it ran out of time."""
    path = os.environ.get("PATH", os.defpath)
    env = {"PATH": path, "TMPDIR": str(scratch), "TIMEOUTFACTOR": "10"}
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*isolation(), *LIMITS, *command],
            cwd=scratch,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    pidfd = os.pidfd_open(process.pid)
    finished = pidfd in select.select([pidfd, STOP_READ], [], [], limit)[0]
    os.close(pidfd)
    kill_session(process.pid)  # Before reaping, so that the id cannot have been reused.
    status = process.wait()
    return status if finished else None


def run_one(suite: Suite, name: str, preload: Path | None, logs: Path) -> Result:
    """Run one test. Its output stays in `logs` unless it passes."""
    program = suite.built / name
    command = ["env", "--default-signal", *([f"LD_PRELOAD={preload}"] if preload else [])]
    command.append(str(program))
    command += [word.format(self=program) for word in suite.rules["args"].get(name, [])]
    limit = suite.rules["timeout"].get(name, TIME_LIMIT)
    log = logs / f"{name.replace('/', '_')}{'' if preload else '.glibc'}.log"
    start = time.monotonic()
    with tempfile.TemporaryDirectory(dir=suite.home) as scratch:
        Path(scratch, "Makefile").touch()  # glibc's tst-cancel4 opens it.
        code = execute(command, Path(scratch), log, limit)
    seconds = time.monotonic() - start

    output, expected = log.read_bytes(), suite.rules["expect"].get(name)
    if code is None:
        return Result("FAIL", f"timeout after {limit} s", seconds)
    if code == 0 and expected and output != (suite.source / expected).read_bytes():
        return Result("FAIL", "wrong output", seconds)
    if code == 0:
        log.unlink()
        return Result("PASS", "", seconds)
    meaning = suite.rules["exit_codes"].get(str(code), f"exit {code}")
    last_line = output[-400:].decode(errors="replace").strip().rpartition("\n")[2].strip()
    return Result("FAIL", f"{meaning}: {last_line[:160]}" if last_line else meaning, seconds)


def run_all(
    suite: Suite, names: list[str], preload: Path | None, logs: Path, jobs: int
) -> dict[str, Result]:
    """Run tests `jobs` at a time, the slow ones first, and then those that must be alone."""
    alone = [name for name in names if suite.reason("alone", name)]
    together = [name for name in names if name not in alone]
    together.sort(key=lambda name: not suite.reason("slow", name))
    results: dict[str, Result] = {}
    for batch, workers in (together, jobs), (alone, 1):
        with ThreadPoolExecutor(workers) as pool:
            try:
                outcomes = pool.map(lambda name: run_one(suite, name, preload, logs), batch)
                results.update(zip(batch, outcomes, strict=True))
            except BaseException:
                os.write(STOP_WRITE, b"x")
                raise
    return results
