"""Fetching packages from the system's Debian mirror, without changing any system file."""

import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from .tools import CACHE, SetupError, call, note

SOURCE_LISTS = (Path("/etc/apt/sources.list.d/debian.sources"), Path("/etc/apt/sources.list"))
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def mirror() -> tuple[str, str]:
    """Return the address and the release of the first archive that apt is set up to use."""
    for file in filter(Path.exists, SOURCE_LISTS):
        for pattern in r"^URIs: *(\S+).*\nSuites: *(\S+)", r"^deb +(?:\[.*?\] +)?(\S+) +(\S+)":
            if found := re.search(pattern, file.read_text(), re.MULTILINE):
                return found[1], found[2]
    raise SetupError(f"no Debian archive is named in {' or '.join(map(str, SOURCE_LISTS))}")


def apt_get(
    verb: str,
    packages: list[str],
    into: Path,
    release: str | None = None,
    architecture: str | None = None,
) -> None:
    """Fetch packages into `into`, with package lists of its own.

    `verb` is `source`, `download`, or `install` to download them with all that they depend on.
    """
    architecture = architecture or call("dpkg", "--print-architecture").strip()
    address, installed = mirror()
    kind = "deb-src" if verb == "source" else "deb"
    sources, lists = into / "sources.list", into / "lists"
    (lists / "partial").mkdir(parents=True)
    options = f"[arch={architecture} signed-by={KEYRING}]"
    sources.write_text(f"{kind} {options} {address} {release or installed} main\n")
    apt = [
        "apt-get",
        "-q",
        f"-oDir::Etc::SourceList={sources}",
        f"-oDir::Etc::SourceParts={os.devnull}",
        f"-oDir::State::Lists={lists}",
        f"-oDir::State::status={os.devnull}",
        "-oDir::Cache::pkgcache=",
        "-oDir::Cache::srcpkgcache=",
        "-oAcquire::Languages=none",
        f"-oDir::Cache::archives={into}",
        f"-oAPT::Architecture={architecture}",
        f"-oAPT::Architectures={architecture}",
        "-oDebug::NoLocking=true",
    ]
    call(*apt, "update", "--error-on=any")
    if verb == "install":
        apt += ["--download-only", "--no-install-recommends", "--yes"]
    call(*apt, verb, *packages, cwd=into)


def unpacked(name: str, fetch: Callable[[Path], None]) -> Path:
    """Return the cached folder `name`, which holds the files of the packages that `fetch` gets."""
    root = CACHE / name
    if not root.exists():
        note(f"fetching {name}")
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            work = Path(folder)
            fetch(work)
            for package in work.glob("*.deb"):
                call("dpkg-deb", "-x", package, work / "root")
            (work / "root").rename(root)
    return root
