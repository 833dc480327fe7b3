"""The state folder, and the token that guards every change."""

import contextlib
import json
import logging
import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from bridge.system.files import sync_folder, write_atomically

log = logging.getLogger(__name__)

# The start of one that was made here, without its end of line; or too little to be anyone's choice.
_CUT_SHORT = re.compile(r"[0-9a-f]{1,31}|.{1,3}\s*")
State = TypeVar("State")


def state_folder() -> Path:
    """PIXELBRIDGE_STATE_DIR, or else the user's own."""
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(os.environ.get("PIXELBRIDGE_STATE_DIR") or f"{home}/pixelbridge")


def make_state_folder() -> None:
    """Raises OSError."""
    if not state_folder().is_dir():
        state_folder().mkdir(0o700, parents=True, exist_ok=True)
        sync_folder(state_folder())


def keep_state(name: str, text: str) -> None:
    """A card wears, so a file that says this already is left alone. Raises OSError."""
    path = state_folder() / name
    with contextlib.suppress(OSError):
        if path.read_bytes() == text.encode():
            return
    make_state_folder()
    write_atomically(path, text.encode())


def store_state(name: str, value: object) -> None:
    """As the JSON file that `stored_state` reads. Raises OSError."""
    keep_state(name, f"{json.dumps(value)}\n")


def stored_state(name: str, read: Callable[[Any], State], otherwise: str | None) -> State | None:
    """A JSON file of the state folder. `read` may raise ValueError; `otherwise` says what follows then."""
    path = state_folder() / name
    try:
        return read(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, RecursionError):
        if otherwise:
            log.warning("%s cannot be read, so %s", path, otherwise)
        return None


def token_path() -> Path:
    return state_folder() / "token"


def given_token() -> str:
    return os.environ.get("PIXELBRIDGE_TOKEN", "").strip()


def stored_token(path: Path | None = None) -> str:
    """Empty if there is none. Raises OSError."""
    path = path or token_path()
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except FileNotFoundError:
        return ""
    if _CUT_SHORT.fullmatch(text) or "\0" in text:
        log.warning("%s is damaged, so a new token takes its place", path)
        return ""
    if path.stat().st_mode & 0o077:
        with contextlib.suppress(OSError):
            path.chmod(0o600)
    return text.strip()


def new_token() -> str:
    return secrets.token_hex(16)  # easy to type on a phone


def ensure_token() -> str:
    """Raises OSError if one is needed and cannot be kept."""
    token = given_token() or stored_token()
    if not token:
        token = new_token()
        keep_state(token_path().name, f"{token}\n")
    return token
