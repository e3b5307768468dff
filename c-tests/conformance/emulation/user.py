"""`cargo test` for aarch64, with every program under qemu-user."""

import os
import subprocess
from pathlib import Path

from runner.debian import apt_get, unpacked
from runner.tools import require

REPOSITORY = Path(__file__).resolve().parents[3]
# An arm64 system's own compilers have these names too, so it finds the programs already built.
COMPILERS = {"CC": "aarch64-linux-gnu-gcc", "CXX": "aarch64-linux-gnu-g++"}


def compiler_variables() -> dict[str, str]:
    return {f"{name}_aarch64_unknown_linux_gnu": tool for name, tool in COMPILERS.items()}


def emulator() -> Path:
    """A static qemu, which unlike a dynamic one leaves `LD_PRELOAD` to the program."""
    root = unpacked("qemu-user", lambda work: apt_get("download", ["qemu-user-static"], work))
    return root / "usr/bin/qemu-aarch64-static"


def cargo_test(
    arguments: list[str], *, capture: bool = False, **variables: str
) -> subprocess.CompletedProcess[str]:
    require(COMPILERS["CXX"], "g++-aarch64-linux-gnu")
    qemu = str(emulator())
    variables = {
        "CARGO_PROFILE_DEV_DEBUG": "false",
        # The command can then share its dependencies with the tests. The library is not affected.
        "CARGO_PROFILE_DEV_PANIC": "unwind",
        "QEMU_LD_PREFIX": "/usr/aarch64-linux-gnu",
        # qemu's default would sign pointers with the real algorithm, which is slow to emulate.
        "QEMU_CPU": "max,pauth-impdef=on",
        **os.environ,
        **compiler_variables(),
        "CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER": qemu,
        "TEST_EMULATOR": qemu,
        **variables,
    }
    return subprocess.run(
        [REPOSITORY / "packaging/cross-aarch64", "test", *arguments],
        env=variables,
        stdout=subprocess.PIPE if capture else None,
        text=True,
        check=False,
    )
