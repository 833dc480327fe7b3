"""What guests are made of. All but the product itself is kept in build/vm between runs."""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import debian
from tests.support.configs import PYPROJECT, ROOT

RELEASE_0_2 = "9a8dc44"
RELEASE_0_3 = "0424426"
DEPENDENCIES = PYPROJECT["project"]["dependencies"]


def run(*command, **options):
    subprocess.run([str(each) for each in command], check=True, **options)


def cached(name, make, depends_on=()):
    """The folder that `make` fills. It is made again when the recipes or the dependencies change."""
    recipes = [path.read_text() for path in (Path(__file__), Path(make.__code__.co_filename))]
    digest = hashlib.sha256(repr([recipes, DEPENDENCIES, depends_on]).encode()).hexdigest()[:8]
    folder = ROOT / "build/vm" / f"{name}.{digest}"
    if not (folder / "done").exists():
        for old in folder.parent.glob(f"{name}.*"):
            shutil.rmtree(old)
        folder.mkdir(parents=True)
        make(folder)
        (folder / "done").touch()
    return folder


class Kernel:
    def __init__(self, package, architecture):
        self._root = cached(f"kernel-{architecture}", lambda to: self._fetch(package, architecture, to))
        self.image = next(self._root.glob("boot/vmlinuz-*"))
        self.version = self.image.name.removeprefix("vmlinuz-")

    def copy_modules(self, names, root):
        """With all that they need. Returns their paths in the guest, in the order to load them."""
        command = ["modprobe", "-d", self._root, "-S", self.version, "--show-depends", "-a", *names]
        lines = subprocess.check_output(command, text=True).splitlines()
        files = dict.fromkeys(Path(line.split()[1]) for line in lines if line.startswith("insmod"))
        for file in (*files, *self._root.glob("lib/modules/*/modules.[bo]*")):
            copy = root / file.relative_to(self._root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
        return [f"/{file.relative_to(self._root)}" for file in files]

    @staticmethod
    def _fetch(package, architecture, folder):
        debian.unpack(package, architecture, folder)
        run("depmod", "-b", folder, next(folder.glob("lib/modules/*")).name)


def wheel(folder):
    run(sys.executable, "-m", "build", "--quiet", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("pixelbridge-*.whl"))


def pip(*arguments):
    run(sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)


def script(path, text):
    path.write_text(text)
    path.chmod(0o755)


def cpio(root):
    return subprocess.check_output("find . | cpio --quiet -o -H newc", shell=True, cwd=root)


def clone(folder, commit="HEAD"):
    run("git", "clone", "--quiet", ROOT, folder)
    run("git", "-C", folder, "checkout", "--quiet", commit)
    return folder
