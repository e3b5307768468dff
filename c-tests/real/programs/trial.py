"""A scratch folder in which one program is started on heddle, and the proof that it was."""

import contextlib
import os
import pwd
import re
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

LOOPBACK = "127.0.0.1"
INPUTS = Path(__file__).resolve().parent.parent / "inputs"
TIME_LIMIT = 180
START_LIMIT = 30
BINDING = re.compile(
    r"binding file (\S+) \[0\] to (\S+) \[0\]: normal symbol "
    r"`(pthread_(?:mutex|cond|rwlock|barrier|spin)_\w+|pthread_once|sem_\w+)'"
)
# These stay glibc's: it maps the file of a named semaphore.
FORWARDED = {"sem_open", "sem_close", "sem_unlink"}

Word = str | int | Path


class Failure(Exception):
    """A program gave a wrong result, or did not run on heddle."""


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Failure(f"{what}: found {found!r:.200}, expected {wanted!r:.200}")


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return int(listener.getsockname()[1])


class Trial:
    def __init__(self, folder: Path, library: Path) -> None:
        # PostgreSQL refuses to run as root, and Chromium to use its sandbox.
        self.user = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self.folder = folder
        self.library = Path(shutil.copy(library, folder / "libheddle.so"))
        if self.user:
            os.chown(folder, self.user.pw_uid, self.user.pw_gid)

    def input(self, name: str) -> Path:
        """Copy a file from inputs/ to where the program can read it."""
        return Path(shutil.copy(INPUTS / name, self.folder))

    def run(self, *command: Word, stdin: str = "", heddle: bool = True) -> str:
        """Run a command that must succeed, and return its standard output."""
        with self._start(command, heddle, subprocess.PIPE) as process:
            output, _ = process.communicate(stdin, TIME_LIMIT)
        expect(f"exit status of {command[0]}", process.returncode, 0)
        return output

    @contextlib.contextmanager
    def server(self, port: int, *command: Word) -> Iterator[None]:
        """Keep a server listening on `port`, and check afterwards that it shuts down cleanly."""
        with self._start(command, heddle=True, stdout=None) as process:
            deadline = time.monotonic() + START_LIMIT
            while not self._listening(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise Failure(f"{command[0]} did not start")
                time.sleep(0.05)
            yield
            process.terminate()
            expect(f"exit status of {command[0]}", process.wait(START_LIMIT), 0)

    def bound(self, file: str) -> int:
        """Return how many functions the loader bound from `file` to heddle, which must be some.

        No other file may have been given glibc's version of one either.
        """
        served = set()
        for log in self.folder.glob("bindings.*"):
            for caller, provider, name in BINDING.findall(log.read_text(errors="replace")):
                if provider == str(self.library) and file in Path(caller).name:
                    served.add(name)
                # heddle looks up glibc's functions for the shared objects that it hands over.
                by_heddle = caller in (str(self.library), provider)
                if "/libc.so" in provider and not by_heddle and name not in FORWARDED:
                    raise Failure(f"{caller} was bound to glibc's {name}")
        if not served:
            raise Failure(f"the loader bound nothing in {file} to heddle")
        return len(served)

    def messages(self) -> str:
        """Return the end of what the programs wrote to standard error."""
        log = self.folder / "messages"
        return log.read_text(errors="replace")[-2000:] if log.exists() else ""

    @staticmethod
    def _listening(port: int) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, port)) == 0

    @contextlib.contextmanager
    def _start(
        self, command: tuple[Word, ...], heddle: bool, stdout: int | None
    ) -> Iterator[subprocess.Popen[str]]:
        env = {"PATH": "/usr/bin:/bin", "HOME": str(self.folder), "TMPDIR": str(self.folder)}
        if heddle:
            env |= {
                "LD_PRELOAD": str(self.library),
                "LD_DEBUG": "bindings",
                "LD_DEBUG_OUTPUT": str(self.folder / "bindings"),
            }
        with (self.folder / "messages").open("a") as messages:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=env,
                stdin=subprocess.PIPE,
                stdout=stdout or messages,
                stderr=messages,
                text=True,
                user=self.user.pw_uid if self.user else None,
                group=self.user.pw_gid if self.user else None,
                extra_groups=[] if self.user else None,
                start_new_session=True,
            )
        with process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
