"""Build the tests for aarch64, and run them under qemu.

`user` emulates one process at a time on this machine's kernel. `system` boots Debian's arm64 kernel
with Debian's arm64 packages, and runs them there. Packages are downloaded with apt and unpacked into
the cache; nothing is installed.

Other arguments go to `cargo test`, which by default gets `--test c_suite`. Those after `--` go to
the tests.
"""

import argparse
import sys
from pathlib import Path

from runner.tools import SetupError, note

from . import system, user


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    modes = parser.add_subparsers(dest="mode", required=True)
    modes.add_parser("user", help="under qemu-user")
    booted = modes.add_parser("system", help="under qemu-system", allow_abbrev=False)
    booted.add_argument("--debian", metavar="NAME", help="its release (default: this machine's)")
    booted.add_argument(
        "--kernel",
        default="linux-image-cloud-arm64",
        help="a package or a file (default: %(default)s)",
    )
    booted.add_argument(
        "--cpu", default="max,pauth-impdef=on", help="qemu's model (default: %(default)s)"
    )
    words = [*sys.argv[1:], "--"]
    end = words.index("--")
    args, for_cargo = parser.parse_known_args(words[:end])
    for_cargo, for_tests = for_cargo or ["--test", "c_suite"], words[end + 1 : -1]
    try:
        if args.mode == "user":
            return user.cargo_test([*for_cargo, "--", *for_tests]).returncode
        kernel = Path(args.kernel) if Path(args.kernel).is_file() else args.kernel
        return system.run(system.Machine(args.debian, kernel, args.cpu), for_cargo, for_tests)
    except (SetupError, OSError) as error:
        note(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
