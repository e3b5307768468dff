"""One suite: its rules, its sources and its built tests, the last two kept in the cache."""

import contextlib
import fcntl
import fnmatch
import hashlib
import os
import re
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .debian import apt_get
from .tools import SetupError, call, note

RULES = Path(__file__).resolve().parent.parent
STUBS = RULES / "stubs"
COMPILERS_AT_ONCE = len(os.sched_getaffinity(0))


def matching(table: dict[str, str], name: str) -> str:
    """Join the values whose keys, which are shell patterns, match `name`."""
    return " ".join(text for pattern, text in table.items() if fnmatch.fnmatch(name, pattern))


class Suite:
    def __init__(self, name: str, cache: Path) -> None:
        self.name = name
        self.rules: dict[str, Any] = tomllib.loads((RULES / f"{name}.toml").read_text())
        self.home = cache / name
        self.source = self.home / "source"
        # Whatever can change a built test is in the name of the folder that holds it.
        stubs = [path.read_text() for path in sorted(STUBS.glob("*.h"))]
        tools = call("dpkg-query", "-W", "libc6", "libc6-dev"), call("gcc", "--version")
        key = hashlib.sha256(repr((self.rules["build"], stubs, tools)).encode()).hexdigest()
        self.built = self.home / f"build-{key[:12]}"
        self.built.mkdir(parents=True, exist_ok=True)

    def reason(self, table: str, test: str) -> str:
        """Return what a table of the rules says about a test, or nothing."""
        return matching(self.rules.get(table, {}), test)

    def tests(self) -> dict[str, Path]:
        """Return each test's source file by the test's name, fetching the suite if need be."""
        with self._locked():
            if not self.source.exists():
                self._fetch()
        wanted, unwanted = self.rules["tests"], self.rules["not_tests"]
        found = {}
        for folder in self.rules["folders"]:
            for path in (self.source / folder).rglob("*.c*"):
                name = str(path.relative_to(self.source / folder).with_suffix(""))
                if re.fullmatch(wanted, name) and not re.search(unwanted, name):
                    found[name] = path.relative_to(self.source)
        return dict(sorted(found.items()))

    def build(self, tests: dict[str, Path]) -> dict[str, str]:
        """Build the tests that are not built yet; return the first error of each that fails."""
        with self._locked(), ThreadPoolExecutor(COMPILERS_AT_ONCE) as pool:
            missing = [name for name in tests if not (self.built / name).exists()]
            if not missing:
                return {}
            note(f"{self.name}: building {len(missing)} tests")
            archives = [self._support(pool)] if "support" in self.rules["build"] else []
            errors = pool.map(lambda name: self._build_test(name, tests[name], archives), missing)
            return {name: error for name, error in zip(missing, errors, strict=True) if error}

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with (self.home / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _fetch(self) -> None:
        package = self.rules["package"]
        note(f"{self.name}: fetching {package['name']}")
        with tempfile.TemporaryDirectory(dir=self.home) as folder:
            work = Path(folder)
            apt_get(package["verb"], [package["name"]], work)
            if package["verb"] == "download":
                call("dpkg-deb", "-x", next(work.glob("*.deb")), work / "deb")
                tarball = next(work.glob("deb/**/*.tar.xz"))
                options = "--no-same-owner", "--wildcards", "--no-wildcards-match-slash"
                call("tar", "-xf", tarball, *options, *package["members"], cwd=work)
            next(filter(Path.is_dir, work.glob(package["tree"]))).rename(self.source)

    def _support(self, pool: ThreadPoolExecutor) -> Path:
        """Build the suite's helper library and plug-ins, and return the library."""
        rules, archive = self.rules["build"], self.built / "libsupport.a"

        def compile_member(path: Path) -> None:
            # A few need glibc's private headers; no selected test uses those.
            with contextlib.suppress(SetupError):
                self._compile(path, self.built / "support" / f"{path.stem}.o", "-c")

        if not archive.exists():
            files = self.source.glob("support/*.c")
            members = [path for path in files if re.fullmatch(rules["support"], path.stem)]
            list(pool.map(compile_member, members))
            for module in map(Path, rules["modules"]):
                self._compile(module, self.built / f"{module.stem}.so", "-shared", "-fPIC")
            call("ar", "rcs", archive, *sorted(self.built.glob("support/*.o")))
        return archive

    def _build_test(self, name: str, source: Path, archives: list[Path]) -> str | None:
        words = matching(self.rules["build"]["extra"], name).split()
        extra = [word.format(built=self.built) for word in words]
        try:
            self._compile(source, self.built / name, *extra, *archives)
        except SetupError as error:
            first = re.search(r"(error:|undefined reference).*", str(error))
            return first[0] if first else str(error)
        return None

    def _compile(self, source: Path, output: Path, *extra: str | Path) -> None:
        rules = self.rules["build"]
        compiler = ["g++", "-std=gnu++11"] if source.suffix == ".cc" else ["gcc", rules["std"]]
        flags = ["-O1", "-w", "-pthread", f"-I{STUBS}", *rules["flags"].split()]
        output.parent.mkdir(parents=True, exist_ok=True)
        partial = output.with_name(f"{output.name}.partial")
        call("nice", *compiler, *flags, source, *extra, "-o", partial, cwd=self.source)
        partial.rename(output)
