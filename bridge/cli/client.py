"""Calls a running bridge."""

import contextlib
import json
import os
import re
import shutil
import urllib.error
import urllib.request
from collections.abc import Iterator
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from typing import IO, Any

from bridge.cli.common import BAD_USAGE, FAILED, fail, say, warn
from bridge.system import service
from bridge.system.access import given_token
from bridge.system.files import move_aside
from bridge.system.token_search import TokenError, known_token

SLOW_DISK_S = 600


class ClientError(Exception):
    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


@contextlib.contextmanager
def or_exit() -> Iterator[None]:
    """Ends the command with the bridge's refusal."""
    try:
        yield
    except ClientError as error:
        fail(error, BAD_USAGE if error.status in (400, 404) else FAILED)


def call(url: str, path: str, method: str = "GET", body: object = None, patience_s: float = 5) -> Any:
    with request(url, path, method, None if body is None else json.dumps(body).encode(), patience_s) as reply:
        return json.load(reply)


@contextlib.contextmanager
def request(
    url: str,
    path: str,
    method: str,
    data: bytes | IO[bytes] | None,
    patience_s: float,
    length: int | None = None,
) -> Iterator[HTTPResponse]:
    """`length` is that of `data`, if it is a file. Raises ClientError."""
    base = _base(url)
    token = _token(base)
    headers = {"User-Agent": "pixelbridge"} | ({"Authorization": f"Bearer {token}"} if token else {})
    if length is not None:
        headers["Content-Length"] = str(length)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # a show network has no proxy
    try:
        with opener.open(
            urllib.request.Request(base + path, data, headers, method=method), timeout=patience_s
        ) as reply:
            yield reply
    except urllib.error.HTTPError as error:
        try:
            raise ClientError(json.load(error)["error"], error.code) from None
        except (ValueError, KeyError, TypeError):
            raise ClientError(f"{base} answered {error.code}. Is that a pixelbridge?") from None
    except (OSError, ValueError, HTTPException) as error:
        raise ClientError(f"no bridge answers at {base}: {getattr(error, 'reason', error)}") from None


def send_file(url: str, path: str, file: Path, progress: str) -> Any:
    """With a progress bar, at a terminal. Ends the command if it is refused, or cannot be read."""
    from rich.console import Console
    from rich.progress import wrap_file

    try:
        with file.open("rb") as plain, or_exit():
            size, console = file.stat().st_size, Console(stderr=True)
            with (
                wrap_file(
                    plain, size, description=progress, console=console, disable=not console.is_terminal
                ) as data,
                request(url, path, "PUT", data, SLOW_DISK_S, size) as reply,
            ):
                return json.load(reply)
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}")


def fetch_file(url: str, path: str, file: Path, mode: int = 0o666) -> None:
    """A file that it replaces is kept under a new name. Ends the command if it is not whole."""
    part = file.with_name(f".{file.name}.part")
    with or_exit(), request(url, path, "GET", None, SLOW_DISK_S) as reply:
        try:
            is_a_stream = file.exists() and not file.is_file()  # as /dev/stdout is
            with open(
                file if is_a_stream else part, "wb", opener=lambda p, flags: os.open(p, flags, mode)
            ) as out:
                if not is_a_stream:
                    _give_to_the_user_of_sudo(out.fileno())
                shutil.copyfileobj(reply, out)
            if reply.length:
                raise IncompleteRead(b"")
            if file.is_file():
                warn(f"kept the old {file} as {move_aside(file)}")
            if not is_a_stream:
                part.replace(file)
        except (OSError, HTTPException) as error:
            with contextlib.suppress(OSError):
                part.unlink()
            fail(
                f"{file} is not whole: {getattr(error, 'strerror', None) or 'the bridge stopped sending'}",
                FAILED,
            )
    if not is_a_stream:
        say(f"wrote {file}")


def _give_to_the_user_of_sudo(descriptor: int) -> None:
    """Or they could not copy the file off the machine. A FAT stick has no owners."""
    with contextlib.suppress(KeyError, ValueError, OSError):
        os.fchown(descriptor, int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))


def _base(url: str) -> str:
    """A bare name or address means the usual port."""
    url = url.rstrip("/")
    if "://" in url:
        return url
    if url.count(":") > 1 and "[" not in url:
        url = f"[{url}]"
    return f"http://{url}" if re.search(r":\d+$|/", url) else f"http://{url}:{service.HTTP_PORT}"


def _token(base: str) -> str:
    """This machine's token is sent only to this machine."""
    with contextlib.suppress(OSError, TokenError):
        if re.fullmatch(r"http://(127[.\d]+|localhost|\[::1\])(:\d+)?", base):
            return known_token()
    return given_token()
