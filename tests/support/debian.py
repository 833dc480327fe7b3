"""Debian systems and packages, of any architecture, from the mirror that this machine uses."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

RELEASE = os.environ.get("DEBIAN_RELEASE", "bookworm")  # of the guests' systems


def mirror():
    """The first in this machine's sources."""
    files = (Path("/etc/apt/sources.list.d/debian.sources"), Path("/etc/apt/sources.list"))
    text = "".join(file.read_text() for file in files if file.exists())
    found = re.search(r"(?m)^(?:URIs:|deb) +(?:\[.*\] +)?(\S+/debian)/?\s", text)
    return found[1] if found else "http://deb.debian.org/debian"


def _source(release):
    return f"deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] {mirror()} {release} main"


def bootstrap(target, variant, packages=(), architecture=None):
    options = [f"--variant={variant}", "--dpkgopt=path-exclude=/usr/share/doc/*"]
    if packages:
        options.append(f"--include={','.join(packages)}")
    if architecture:
        options.append(f"--arch={architecture}")
    subprocess.run(["mmdebstrap", "--quiet", *options, RELEASE, target, _source(RELEASE)], check=True)


def unpack(package, architecture, target, release="bookworm"):
    """For a kernel's metapackage, the kernel itself."""
    with _private_apt(architecture, release, "") as (apt, state):
        if package.startswith("linux-image-"):
            package = re.search(r"Depends: (linux-image-\S+)", apt("apt-cache", "depends", package))[1]
        apt("apt-get", "-qq", "download", package)
        subprocess.run(["dpkg", "-x", next(state.glob("*.deb")), target], check=True)


def offer(packages, root):
    """Gives the system at `root` a folder from which apt can install these, in place of its mirror."""
    with _private_apt("amd64", RELEASE, (root / "var/lib/dpkg/status").read_text()) as (apt, state):
        apt("apt-get", "-qq", "install", "--download-only", "--no-install-recommends", *packages)
        shutil.move(state / "archives", root / "debs")
    index = subprocess.check_output(["apt-ftparchive", "packages", "."], cwd=root / "debs")
    (root / "debs/Packages").write_bytes(index)
    (root / "etc/apt/sources.list").write_text("deb [trusted=yes] file:/debs ./\n")


@contextlib.contextmanager
def _private_apt(architecture, release, status):
    """This machine's own apt state is not touched."""
    with tempfile.TemporaryDirectory() as name:
        state = Path(name)
        (state / "lists/partial").mkdir(parents=True)
        (state / "status").write_text(status)
        (state / "sources.list").write_text(_source(release))
        settings = {
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Sandbox::User": "root",
            "Dir::State::lists": state / "lists",
            "Dir::State::status": state / "status",
            "Dir::Cache": state,
            "Dir::Etc::sourcelist": state / "sources.list",
            "Dir::Etc::sourceparts": "-",
        }

        def apt(program, *arguments):
            options = [f"-o{key}={value}" for key, value in settings.items()]
            return subprocess.check_output([program, *options, *arguments], cwd=state, text=True)

        apt("apt-get", "-qq", "update")
        yield apt, state
