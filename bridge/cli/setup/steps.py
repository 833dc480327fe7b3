"""The things that `setup` does. Each says what it is before it is done."""

import shlex
import subprocess
from dataclasses import dataclass

from bridge.system.files import write_atomically
from bridge.system.host import Host


class SetupError(Exception):
    """A step of setup failed. The message names the cause and the fix."""


@dataclass(frozen=True)
class WriteFile:
    path: str
    text: str
    replaces: bool

    def __str__(self) -> str:
        return f"replace {self.path}, and keep the old one as .bak" if self.replaces else f"write {self.path}"

    def do(self, host: Host) -> None:
        path = host.entry(self.path)
        path.parent.mkdir(0o755, parents=True, exist_ok=True)
        if self.replaces:
            write_atomically(host.entry(f"{self.path}.bak"), host.real(self.path).read_bytes(), mode=0o644)
        write_atomically(path, self.text.encode(), mode=0o644)


@dataclass(frozen=True)
class MakeLink:
    path: str
    target: str

    def __str__(self) -> str:
        return f"link {self.path} to {self.target}"

    def do(self, host: Host) -> None:
        path = host.entry(self.path)
        path.parent.mkdir(0o755, parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.symlink_to(self.target)


@dataclass(frozen=True)
class RemoveFile:
    path: str

    def __str__(self) -> str:
        return f"remove {self.path}"

    def do(self, host: Host) -> None:
        host.entry(self.path).unlink(missing_ok=True)


@dataclass(frozen=True)
class RunCommand:
    command: str
    fix: str = "Fix that, and run setup again"

    def __str__(self) -> str:
        return f"run {self.command}"

    def do(self, host: Host) -> None:
        result = subprocess.run(shlex.split(self.command), capture_output=True, text=True, errors="replace")
        if result.returncode:
            raise SetupError(f"`{self.command}` failed: {result.stderr.strip()}\n{self.fix}")


Step = WriteFile | MakeLink | RemoveFile | RunCommand
