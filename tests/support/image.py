"""Builds the real Dockerfile with buildah, on a Debian that is bootstrapped here."""

import json
import ssl
import subprocess
from pathlib import Path

from tests.support import debian
from tests.support.configs import ROOT

NAME = "localhost/pixelbridge"


class Image:
    def __init__(self, folder, source=ROOT):
        self._store = ["--root", folder / "store", "--runroot", folder / "run", "--storage-driver", "vfs"]
        debian.bootstrap(folder / "base.tar", "apt")
        base = self._buildah("from", "scratch")
        self._buildah("add", base, folder / "base.tar", "/")
        # The base trusts what this machine trusts, so that pip reaches its index the same way.
        self._buildah("copy", base, ssl.get_default_verify_paths().cafile, "/etc/host-ca.crt")
        self._buildah("config", "--env", "PIP_CERT=/etc/host-ca.crt", base)
        self._buildah("commit", "--quiet", "--rm", base, "localhost/base")
        options = ["--isolation=chroot", "--pull-never", "--format=docker", "--build-arg=BASE=localhost/base"]
        self._buildah("bud", *options, "-f", source / "deploy/Dockerfile", "-t", NAME, source)

    def settings(self):
        return json.loads(self._buildah("inspect", "--type", "image", NAME))["Docker"]["config"]

    def files(self):
        return Path(self._buildah("mount", self._buildah("from", "--pull-never", NAME)))

    def save(self, path):
        """For `docker load`."""
        self._buildah("push", "--quiet", NAME, f"docker-archive:{path}:pixelbridge:latest")

    def _buildah(self, *arguments):
        return subprocess.check_output(["buildah", *self._store, *arguments], text=True, timeout=600).strip()
