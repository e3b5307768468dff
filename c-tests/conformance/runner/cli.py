"""Run a public thread test suite under an LD_PRELOAD library, or on plain glibc.

The suite is fetched with apt and built against the installed glibc; both are cached. SUITE.toml
says what is built, skipped or run alone, and which tests glibc itself fails. Every other test
must pass. Outside CI, a failure that plain glibc repeats on this machine (for want of real-time
rights, say) counts as skipped.

Exit status: 0 if every judged test passes, 1 if one does not, 2 if the suite could not be run.
"""

import argparse
import os
import re
import signal
import tempfile
import time
from pathlib import Path

from .execute import Result, check_preload, isolation, run_all
from .suite import Suite
from .tools import CACHE, SetupError, note


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suite", choices=["open-posix", "glibc"])
    add("--preload", type=Path, metavar="LIB.so", help="library for the tests' LD_PRELOAD")
    add("--cache", type=Path, default=CACHE, metavar="DIR", help="default: %(default)s")
    add("--only", type=re.compile, default="", metavar="REGEX", help="select tests by name")
    add("--jobs", type=int, default=8, metavar="N", help="tests run at once (default: 8)")
    add("--fast", action="store_true", help="leave out the tests that are listed as slow")
    add("--verbose", action="store_true", help="list the tests that pass too, with their times")
    return parser.parse_args()


def why_skipped(suite: Suite, name: str) -> str:
    unsafe = "" if isolation() else suite.reason("skip_without_namespaces", name)
    return suite.reason("skip", name) or unsafe


def may_fail(suite: Suite, name: str, preloaded: bool) -> str:
    """Return why a failure of this test is expected, or nothing."""
    on_glibc = "" if preloaded else suite.reason("only_glibc_fails", name)
    return suite.reason("expected_failures", name) or on_glibc


def judge(suite: Suite, names: list[str], preload: Path | None, jobs: int) -> dict[str, Result]:
    (suite.home / "logs").mkdir(exist_ok=True)
    logs = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=suite.home / "logs"))
    note(f"{suite.name}: running {len(names)} tests on {preload or 'plain glibc'}")
    results = run_all(suite, names, preload, logs, jobs)

    for name, result in results.items():
        if result.status == "FAIL" and (why := may_fail(suite, name, bool(preload))):
            results[name] = result._replace(status="SKIP", detail=f"fails as expected: {why}")

    if preload and not os.environ.get("CI"):
        failed = [name for name, result in results.items() if result.status == "FAIL"]
        doubtful = [name for name in failed if not may_fail(suite, name, preloaded=False)]
        for name, control in run_all(suite, doubtful, None, logs, jobs).items():
            if control.status == "FAIL":
                results[name] = Result("SKIP", f"fails on glibc here too: {control.detail}")

    if any(logs.iterdir()):
        note(f"output of the tests that did not pass: {logs}")
    else:
        logs.rmdir()
    return results


def run_suite(args: argparse.Namespace) -> dict[str, Result]:
    preload = args.preload and args.preload.resolve()
    if preload:
        check_preload(preload)
    suite = Suite(args.suite, args.cache.resolve())
    tests = {
        name: source
        for name, source in suite.tests().items()
        if args.only.search(name) and not (args.fast and suite.reason("slow", name))
    }
    if not tests:
        raise SetupError("no test is selected")
    results = {name: Result("SKIP", why) for name in tests if (why := why_skipped(suite, name))}
    errors = suite.build({name: tests[name] for name in tests if name not in results})
    results |= {name: Result("FAIL", f"does not build: {error}") for name, error in errors.items()}
    runnable = [name for name in tests if name not in results]
    return results | judge(suite, runnable, preload, args.jobs)


def main() -> int:
    args = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        results = run_suite(args)
    except (SetupError, OSError, ValueError) as error:
        note(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    for name, result in sorted(results.items()):
        if result.status != "PASS" or args.verbose:
            print(f"{result.status} {name}: {result.detail or f'{result.seconds:.1f} s'}")
    statuses: list[str] = [result.status for result in results.values()]
    passed, failed, skipped = map(statuses.count, ("PASS", "FAIL", "SKIP"))
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed else 0
