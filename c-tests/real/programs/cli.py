"""Run real programs on heddle, check their results, and show that heddle served them.

Missing programs are installed from Debian, which needs root. The programs themselves then run as
`nobody`. Servers listen on loopback only, and every load is a fixed number of requests.

Exit status: 0 if every program passes, 1 if one does not, 2 if they could not be run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import browser, runtimes, servers
from .trial import Failure, Trial


class Program(NamedTuple):
    exercise: Callable[[Trial], str]
    # Part of the name of the file whose calls must be bound to heddle.
    caller: str
    packages: list[str]


PROGRAMS = {
    "memcached": Program(servers.memcached, "memcached", ["memcached"]),
    "redis": Program(servers.redis, "redis-server", ["redis-server", "redis-tools"]),
    "postgresql": Program(servers.postgresql, "postgres", ["postgresql"]),
    "java": Program(runtimes.java, "libjvm", ["default-jdk-headless"]),
    "node": Program(runtimes.node, "node", ["nodejs"]),
    "git": Program(runtimes.git, "git", ["git"]),
    "chromium": Program(browser.chromium, "chromium", ["chromium"]),
}


def installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True, check=False).stdout == "installed"


def install(packages: list[str]) -> bool:
    missing = [package for package in packages if not installed(package)]
    if not missing:
        return True
    command = ["apt-get", "install", "--quiet", "--yes", "--no-install-recommends", *missing]
    if os.geteuid() != 0:
        print(f"run this first: sudo {' '.join(command)}", file=sys.stderr)
        return False
    env = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    steps = ["apt-get", "update", "--quiet"], command
    return all(subprocess.run(step, env=env, check=False).returncode == 0 for step in steps)


def passes(name: str, library: Path) -> bool:
    program = PROGRAMS[name]
    with tempfile.TemporaryDirectory(prefix="heddle-") as folder:
        trial = Trial(Path(folder), library)
        try:
            result = program.exercise(trial)
            bound = trial.bound(program.caller)
        except (Failure, OSError, ValueError, subprocess.TimeoutExpired) as error:
            print(f"FAIL {name}: {error}\n{trial.messages()}", flush=True)
            return False
    print(f"PASS {name}: {result}; {bound} functions bound to heddle", flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("library", type=Path, metavar="LIB.so", help="the library to preload")
    parser.add_argument("names", nargs="*", metavar="PROGRAM", help=", ".join(PROGRAMS))
    args = parser.parse_args()
    names = args.names or list(PROGRAMS)
    if unknown := [name for name in names if name not in PROGRAMS]:
        parser.error(f"unknown program {unknown[0]}: choose from {', '.join(PROGRAMS)}")
    if not args.library.is_file():
        parser.error(f"{args.library} is not a file")
    if not install([package for name in names for package in PROGRAMS[name].packages]):
        return 2
    passed = sum(passes(name, args.library) for name in names)
    print(f"{passed} passed, {len(names) - passed} failed")
    return 0 if passed == len(names) else 1
