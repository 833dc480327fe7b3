"""The steps that install, upgrade or remove the service.

Working out the steps changes nothing. Each step describes itself, so that the user can be asked first.
"""

import os
import re
import shlex
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from bridge.config.outputs import Ws281xOutput
from bridge.plan.rig import Plan
from bridge.system import service
from bridge.system.files import write_atomically
from bridge.system.host import Host

_FILES = Path(__file__).with_name("files")
_USUAL_COMMAND = "/opt/pixelbridge/bin/pixelbridge"  # as the unit has it
_LINK = "/usr/local/bin/pixelbridge"  # where sudo looks
_USERS = "/etc/sysusers.d/pixelbridge.conf"
_RULES = "/etc/udev/rules.d/99-pixelbridge.rules"
_SYSCTL = "/etc/sysctl.d/90-pixelbridge.conf"
_PIO_UNIT = "/etc/systemd/system/pixelbridge-pio.service"
_HOME_DROP_IN = f"{service.UNIT}.d/home.conf"
_HIDDEN = ("/home/", "/root/", "/run/user/", "/tmp/", "/var/tmp/")  # the unit hides these from the service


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


class InstalledProgram(NamedTuple):
    """The installed pixelbridge that the service is to run."""

    command: str
    folders: tuple[str, ...]  # all that it needs to read

    @classmethod
    def running(cls) -> Self:
        """Return the installation that is running now. Raises SetupError if it has no command script."""
        command = Path(sysconfig.get_path("scripts"), "pixelbridge")
        if not command.exists():
            raise SetupError("the service needs pixelbridge in a virtual environment. Install it in one")
        folders = (sys.prefix, sys.base_prefix, os.path.realpath(sys.base_prefix), str(_FILES.parents[2]))
        return cls(str(command), tuple(dict.fromkeys(folders)))


def installation(host: Host, program: InstalledProgram, plan: Plan) -> Iterator[Step]:
    """Yield the steps that install or upgrade the systemd service, and start it. Raises SetupError.

    `plan` holds the service's config, or the config to write if it has none yet.
    """
    for path in (program.command, *program.folders):
        if not re.fullmatch(r"[\w./+@-]+", path):
            raise SetupError(f"a unit cannot name {path}. Install pixelbridge in /opt/pixelbridge")
    needs_root = any(isinstance(strip.output, Ws281xOutput) for strip in plan.config.strips)
    files = {
        _USERS: _text("sysusers.conf"),
        _RULES: _text("99-pixelbridge.rules"),
        _PIO_UNIT: _text("pixelbridge-pio.service"),
        service.UNIT: _text("pixelbridge.service").replace(_USUAL_COMMAND, program.command),
        service.ROOT_DROP_IN: _text("ws281x.conf") if needs_root else None,
        _HOME_DROP_IN: _home_drop_in(program),
    }
    for path, text in files.items():
        yield from _file_steps(host, path, text)
    for path, text in ((_SYSCTL, _text("90-pixelbridge.conf")), (service.CONFIG, plan.loaded.text)):
        if not os.path.lexists(host.entry(path)):  # these two are the user's to change
            yield WriteFile(path, text, replaces=False)
    if _may_link(host, program):
        yield MakeLink(_LINK, program.command)
    yield RunCommand(f"systemd-sysusers {_USERS}")
    config = host.real(service.CONFIG)
    if not config.exists() or not host.real(service.STATE).exists():  # the service has never run with it
        yield RunCommand(
            f"chown --no-dereference pixelbridge: {Path(service.CONFIG).parent} {service.CONFIG}"
        )
    yield RunCommand("udevadm control --reload")
    yield RunCommand("udevadm trigger --subsystem-match=spidev --subsystem-match=*-pio --subsystem-match=drm")
    yield RunCommand("systemctl restart systemd-sysctl")
    yield RunCommand("systemctl daemon-reload")
    yield RunCommand("systemctl enable pixelbridge")
    yield RunCommand(
        "systemctl restart pixelbridge", fix="For the reason, run: journalctl -u pixelbridge -n 20"
    )


def removal(host: Host, program: InstalledProgram) -> Iterator[Step]:
    """Yield the steps that remove the systemd service. Its config, state folder and user account all stay."""
    is_installed = host.real(service.UNIT).exists()
    if is_installed:
        yield RunCommand("systemctl disable --now pixelbridge")
    if host.real(_PIO_UNIT).exists():
        yield RunCommand("systemctl stop pixelbridge-pio")
    for path in (service.ROOT_DROP_IN, _HOME_DROP_IN, service.UNIT, _PIO_UNIT, _USERS, _RULES, _SYSCTL):
        yield from _file_steps(host, path, None)
    if host.entry(_LINK).is_symlink() and os.readlink(host.entry(_LINK)) == program.command:
        yield RemoveFile(_LINK)
    if is_installed:
        yield RunCommand("systemctl daemon-reload")


def _file_steps(host: Host, path: str, text: str | None) -> Iterator[Step]:
    """Yield the step, if one is needed, that gives a file this text, or removes it if `text` is None."""
    exists = host.real(path).is_file()
    if text is None:
        if exists:
            yield RemoveFile(path)
    elif not exists or host.real(path).read_bytes() != text.encode():
        yield WriteFile(path, text, replaces=exists)


def _may_link(host: Host, program: InstalledProgram) -> bool:
    """True if setup should link /usr/local/bin/pixelbridge to this installation.

    A link to another installation is replaced, but a regular file is left alone.
    """
    link = host.entry(_LINK)
    if link.is_symlink():
        return program.command not in (_LINK, os.readlink(link))
    return not link.exists()


def _home_drop_in(program: InstalledProgram) -> str | None:
    """Return a systemd drop-in that lets the service read an installation in a home or temporary folder.

    Return None if none is needed.
    """
    hidden = [folder for folder in program.folders if f"{folder}/".startswith(_HIDDEN)]
    if not hidden:
        return None
    return (
        "# The unit hides home folders, and pixelbridge is installed in one. This shows it that much.\n"
        f"[Service]\nProtectHome=tmpfs\nBindReadOnlyPaths={' '.join(hidden)}\n"
    )


def _text(name: str) -> str:
    return (_FILES / name).read_text()
