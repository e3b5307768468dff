"""Calling the system's tools, and saying what is going on."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pthread-suites"


class SetupError(Exception):
    """The tests cannot be run at all."""


def note(message: str) -> None:
    print(f"{Path(sys.argv[0]).name}: {message}", file=sys.stderr, flush=True)


def require(tool: str, package: str) -> None:
    if not shutil.which(tool):
        raise SetupError(f"{tool} is not installed; Debian has it in {package}")


def call(*command: str | Path, cwd: Path | None = None) -> str:
    """Run a command that must succeed, and return its standard output."""
    done = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode:
        raise SetupError(f"{' '.join(map(str, command))}\n{done.stderr.strip()}")
    return done.stdout
