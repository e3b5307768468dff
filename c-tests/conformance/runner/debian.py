"""Fetching packages from the system's Debian mirror, without changing any system file."""

import os
import re
from pathlib import Path

from .tools import SetupError, call

SOURCE_LISTS = (Path("/etc/apt/sources.list.d/debian.sources"), Path("/etc/apt/sources.list"))
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def mirror() -> tuple[str, str]:
    """Return the address and the release of the first archive that apt is set up to use."""
    for file in filter(Path.exists, SOURCE_LISTS):
        for pattern in r"^URIs: *(\S+).*\nSuites: *(\S+)", r"^deb +(?:\[.*?\] +)?(\S+) +(\S+)":
            if found := re.search(pattern, file.read_text(), re.MULTILINE):
                return found[1], found[2]
    raise SetupError(f"no Debian archive is named in {' or '.join(map(str, SOURCE_LISTS))}")


def apt_get(verb: str, packages: list[str], into: Path, release: str | None = None) -> None:
    """Run `apt-get source` or `apt-get download` in `into`, with package lists of its own."""
    address, installed = mirror()
    kind = "deb-src" if verb == "source" else "deb"
    sources, lists = into / "sources.list", into / "lists"
    (lists / "partial").mkdir(parents=True)
    options = f"[arch=amd64 signed-by={KEYRING}]"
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
    ]
    call(*apt, "update", "--error-on=any")
    call(*apt, verb, *packages, cwd=into)
