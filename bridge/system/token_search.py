"""Finds the token that the bridge really has, though it may run as another user or in a container."""

import contextlib
import os
import pwd
from pathlib import Path

from bridge.system import service
from bridge.system.access import given_token, stored_token, token_path
from bridge.system.command_socket import RunningBridge, running_bridges
from bridge.system.host import Host

_SUDO = "Run this with sudo"


class TokenError(Exception):
    """A bridge has a token that cannot be found from here. The message names the cause and the fix."""


def known_token() -> str:
    """Return the token from the environment, a running bridge or a token file, or "" if there is none.

    Raises TokenError or OSError.
    """
    if token := given_token():
        return token
    if found := bridge_and_token():
        return found[1]
    return stored_token() if os.environ.get("PIXELBRIDGE_STATE_DIR") else _token_from_files()


def bridge_and_token() -> tuple[RunningBridge, str] | None:
    """Find the running bridge that uses this user's state folder, or else the only one.

    Return it with its token, or None. Raises TokenError or OSError.
    """
    bridges = running_bridges()
    paths = _token_paths(bridges)
    own = [bridge for bridge, path in paths.items() if path == token_path().absolute()]
    if os.environ.get("PIXELBRIDGE_STATE_DIR") and not own:
        return None
    found = [(bridge, _token_of(bridge, paths[bridge])) for bridge in own or paths]
    if len({token for _, token in found}) > 1:
        folders = ", ".join(sorted({str(path.parent) for path in paths.values()}))
        raise TokenError(f"several bridges are running. Set PIXELBRIDGE_STATE_DIR to one of: {folders}")
    if not found and not all(bridge.may_be_asked for bridge in bridges):
        raise TokenError(f"the bridge runs as another user. {_SUDO}")
    return found[0] if found else None


def _token_paths(bridges: list[RunningBridge]) -> dict[RunningBridge, Path]:
    """Ask each bridge for the path of its token file, and return the paths of those that answer."""
    paths = {}
    for bridge in bridges:
        with contextlib.suppress(OSError):
            paths[bridge] = Path(str(bridge.ask("token", timeout_s=5).get("path")))
    return paths


def _token_of(bridge: RunningBridge, path: Path) -> str:
    """Read a running bridge's token from its environment or file, through /proc with this user's rights."""
    process = Path(f"/proc/{bridge.process.pid}")
    for variable in (process / "environ").read_bytes().split(b"\0"):
        name, _, value = os.fsdecode(variable).partition("=")
        if name == "PIXELBRIDGE_TOKEN" and value.strip():
            return value.strip()
    with contextlib.suppress(FileNotFoundError), Host(process / "root").real(str(path)).open("rb") as file:
        # Any user can pose as a bridge, and must not have root read another's file for it.
        if bridge.process.uid in (0, os.fstat(file.fileno()).st_uid):
            return file.read(4096).decode("utf-8-sig", "replace").strip()
    raise TokenError(f"the bridge has no token in {path}. Restart it; if that does not help, see its log")


def _token_from_files() -> str:
    """Return a stored token when no bridge is running: the service's, this user's or the sudo user's."""
    try:
        return stored_token(Path(service.STATE, "token")) or stored_token() or _token_behind_sudo()
    except PermissionError:
        if token := stored_token():
            return token
        raise TokenError(f"the token is the service's. {_SUDO}") from None


def _token_behind_sudo() -> str:
    try:
        user = pwd.getpwnam(os.environ["SUDO_USER"])
        path = Path(user.pw_dir, ".local/state/pixelbridge/token")
        return stored_token(path) if path.stat().st_uid == user.pw_uid else ""
    except (KeyError, OSError):
        return ""
