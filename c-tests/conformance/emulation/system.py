"""The tests on a real arm64 kernel, under qemu-system.

Everything is in the initial RAM disk, at the paths that it has here. So the kernel needs no module,
and the machine has neither a disk nor a network.
"""

import json
import os
import shlex
import subprocess
import tempfile
import threading
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from runner.debian import apt_get, mirror, unpacked
from runner.tools import SetupError, note, require

from .user import REPOSITORY, cargo_test, compiler_variables

PACKAGES = [
    *["base-files", "busybox", "coreutils", "dash", "diffutils", "findutils", "g++", "grep"],
    *["libc-bin", "sed", "util-linux"],
]
SOURCES = ["c-tests", "docs", "include", "src", "tests"]
MEMORY = "6G"
MOST_SECONDS = 2 * 60 * 60
LAST_WORDS = "failed test programs: "

INIT = """\
#!/bin/sh
export PATH=/usr/bin:/bin:/usr/sbin:/sbin HOME=/root TEST_SLOWDOWN=4
busybox mount -t proc proc /proc
busybox mount -t sysfs sysfs /sys
busybox mount -t devtmpfs devtmpfs /dev
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
mkdir -p /dev/pts /dev/shm
busybox mount -t devpts devpts /dev/pts
busybox mount -t tmpfs tmpfs /dev/shm
busybox ip link set lo up
chmod 755 /
chmod 1777 /tmp
ln -s gcc /usr/bin/cc
ln -s g++ /usr/bin/c++
echo "Linux $(uname -r), $(getconf GNU_LIBC_VERSION), pages of $(getconf PAGESIZE) bytes"
failed=0
"""


@dataclass(frozen=True)
class Machine:
    release: str | None
    kernel: Path | str
    """A file, or the name of a package."""
    cpu: str


@dataclass(frozen=True)
class Built:
    tests: list[Path]
    files: list[Path]
    """The tests, and the files and folders that they use."""


def build(for_cargo: list[str], for_tests: list[str]) -> Built:
    done = cargo_test(
        [*for_cargo, "--no-run", "--message-format=json-render-diagnostics"], capture=True
    )
    if done.returncode:
        raise SetupError("the tests did not build")
    built = Built([], [REPOSITORY / name for name in SOURCES])
    for message in map(json.loads, done.stdout.splitlines()):
        if program := message.get("executable"):
            built.files.append(Path(program))
            if message["profile"]["test"]:
                built.tests.append(Path(program))
        for name, value in message.get("env", []):
            if name.endswith("_LIBRARY"):
                built.files.extend(Path(value).parent.glob("libheddle.so*"))

    for suite in (test for test in built.tests if test.name.startswith("c_suite")):
        note("compiling the C tests here, which is faster")
        only_build = ["--test", "c_suite", "--", "--skip", "harness::", *for_tests]
        done = cargo_test(only_build, capture=True, TEST_BUILD_ONLY="1")
        if done.returncode:
            raise SetupError(done.stdout)
        built.files.append(suite.parents[2] / "tmp/c")
    return built


def fetch_kernel(package: str, release: str) -> Path:
    def fetch(work: Path) -> None:
        # The name is that of a package which depends on the latest image.
        apt_get("install", [package], work, release, "arm64")
        for file in set(work.glob("*.deb")) - set(work.glob("linux-*")):
            file.unlink()

    return next(unpacked(f"{package}-{release}", fetch).glob("boot/vmlinuz*"))


def append(archive: Path, root: Path, paths: Iterable[Path]) -> None:
    """Add `paths`, with all that they contain and the folders above them, as seen from `root`."""
    names: set[Path] = set()
    for path in paths:
        names.update(inner.relative_to(root) for inner in [path, *path.rglob("*")])
        names.update(path.relative_to(root).parents)
    with archive.open("ab") as output:
        subprocess.run(
            ["cpio", "--create", "--format=newc", "--owner=0:0", "--null", "--quiet"],
            input=b"\0".join(map(os.fsencode, sorted(names))),
            stdout=output,
            cwd=root,
            check=True,
        )


def init_script(tests: list[Path], arguments: list[str]) -> str:
    variables = [f"{name}={value}" for name, value in compiler_variables().items()]
    lines = [shlex.join(["export", *variables]), shlex.join(["cd", str(REPOSITORY)])]
    lines += [
        f"{shlex.join([str(test), '--color=never', *arguments])} || failed=$((failed + 1))"
        for test in tests
    ]
    lines += [f'echo "{LAST_WORDS}$failed"', "busybox poweroff -f", ""]
    return INIT + "\n".join(lines)


def boot(kernel: Path, disk: Path, cpu: str) -> int:
    """Show the console, and return 0 if its last words are that nothing failed."""
    command = [
        *["qemu-system-aarch64", "-machine", "virt", "-cpu", cpu, "-smp", "2", "-m", MEMORY],
        *["-nographic", "-nic", "none", "-no-reboot", "-kernel", str(kernel), "-initrd", str(disk)],
        *["-append", "console=ttyAMA0 quiet panic=-1"],
    ]
    status = None
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace"
    ) as qemu:
        limit = threading.Timer(MOST_SECONDS, qemu.kill)
        limit.start()
        try:
            for line in qemu.stdout or []:
                print(line, end="", flush=True)
                if line.startswith(LAST_WORDS):
                    status = int(line.removeprefix(LAST_WORDS).strip() != "0")
        finally:
            limit.cancel()
            qemu.kill()
    if status is None:
        raise SetupError("the machine stopped before the tests had ended")
    return status


def run(machine: Machine, for_cargo: list[str], for_tests: list[str]) -> int:
    require("qemu-system-aarch64", "qemu-system-arm")
    require("cpio", "cpio")
    release = machine.release or mirror()[1]
    name = f"arm64-{release}-{zlib.crc32(' '.join(PACKAGES).encode()):08x}"
    root = unpacked(name, lambda work: apt_get("install", PACKAGES, work, release, "arm64"))
    kernel = machine.kernel
    if isinstance(kernel, str):
        kernel = fetch_kernel(kernel, release)
    built = build(for_cargo, for_tests)
    with tempfile.TemporaryDirectory() as folder:
        init, disk = Path(folder, "init"), Path(folder, "disk")
        init.write_text(init_script(built.tests, for_tests))
        init.chmod(0o755)
        append(disk, root, [root])
        append(disk, Path("/"), built.files)
        append(disk, init.parent, [init])
        return boot(kernel, disk, machine.cpu)
