"""The state folder, and the token that guards every change."""

import contextlib
import logging
import os
import re
import secrets
from pathlib import Path

from bridge.system.files import sync_folder, write_atomically

log = logging.getLogger(__name__)

# Matches the start of a generated token, without its newline, or text too short to be a chosen token.
_CUT_SHORT = re.compile(r"[0-9a-f]{1,31}|.{1,3}\s*")


def state_folder() -> Path:
    """Return the state folder: PIXELBRIDGE_STATE_DIR, or else the one in the user's XDG state home."""
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(os.environ.get("PIXELBRIDGE_STATE_DIR") or f"{home}/pixelbridge")


def make_state_folder() -> None:
    """Create the state folder, private to this user, if it is missing. Raises OSError."""
    if not state_folder().is_dir():
        state_folder().mkdir(0o700, parents=True, exist_ok=True)
        sync_folder(state_folder())


def token_path() -> Path:
    return state_folder() / "token"


def given_token() -> str:
    return os.environ.get("PIXELBRIDGE_TOKEN", "").strip()


def stored_token(path: Path | None = None) -> str:
    """Return the token from its file, or "" if the file is missing or damaged. Raises OSError.

    A file that others may access is made private.
    """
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
    """Return the token from the environment or its file, or else make and save one. Raises OSError."""
    token = given_token() or stored_token()
    if not token:
        token = new_token()
        make_state_folder()
        write_atomically(token_path(), f"{token}\n".encode())
    return token
