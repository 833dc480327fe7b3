"""The HTTP client with which commands call a running bridge."""

import contextlib
import json
import os
import re
import shutil
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from typing import IO, Any, TypeVar

from bridge.cli.common import BAD_USAGE, FAILED, fail, say, warn
from bridge.system import service
from bridge.system.access import given_token
from bridge.system.files import move_aside
from bridge.system.threads import start_thread
from bridge.system.token_search import TokenError, known_token

SLOW_DISK_S = 600
Item = TypeVar("Item")
Result = TypeVar("Result")


class ClientError(Exception):
    """A request to a bridge failed. `status` is the HTTP status, or 0 if no bridge answered."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@contextlib.contextmanager
def or_exit() -> Iterator[None]:
    """Turn a ClientError in the `with` block into an error message, and exit the command."""
    try:
        yield
    except ClientError as error:
        fail(error, BAD_USAGE if error.status in (400, 404) else FAILED)


def call(url: str, path: str, method: str = "GET", body: object = None, patience_s: float = 5) -> Any:
    """Send a request to a bridge, with `body` as JSON, and return its JSON reply. Raises ClientError."""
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
    etag: str | None = None,
    is_trusted: bool = True,
) -> Iterator[HTTPResponse]:
    """Send an HTTP request to a bridge, and yield the open response. Raises ClientError.

    `length` is the size of `data`, if that is a file. `etag` is the ETag of the config on which a change is
    based. An address that the user did not give is not trusted: it gets no token, and cannot redirect.
    """
    base = base_url(url)
    token = _token(base) if is_trusted else ""
    headers = {"User-Agent": "pixelbridge"} | ({"Authorization": f"Bearer {token}"} if token else {})
    if length is not None:
        headers["Content-Length"] = str(length)
    if etag:
        headers["If-Match"] = etag
    no_proxy = urllib.request.ProxyHandler({})  # a show network has no proxy
    opener = urllib.request.build_opener(no_proxy, *([] if is_trusted else [_NoRedirects()]))
    try:
        with opener.open(
            urllib.request.Request(base + path, data, headers, method=method), timeout=patience_s
        ) as reply:
            yield reply
    except urllib.error.HTTPError as error:
        raise _refusal(base, error, is_trusted) from None
    except (OSError, ValueError, HTTPException) as error:
        raise ClientError(f"no bridge answers at {base}: {getattr(error, 'reason', error)}") from None


def _refusal(base: str, error: urllib.error.HTTPError, is_trusted: bool) -> ClientError:
    """Make a ClientError with the bridge's own error message. For a 401, add how to give the token."""
    try:
        message = str(json.loads(error.read(1 << 20))["error"])
    except (OSError, HTTPException, ValueError, KeyError, TypeError, RecursionError):
        too_old = ", and as new as this command" if error.code in (404, 405) else ""
        return ClientError(f"{base} answered {error.code}. Is that a pixelbridge{too_old}?")
    if error.code != 401:
        return ClientError(message, error.code)
    if not is_trusted:
        how = "Set PIXELBRIDGE_TOKEN to that, and name this bridge with --url"
    elif given_token():
        how = "The one in PIXELBRIDGE_TOKEN is not this bridge's"
    elif _is_this_machine(base):
        how = "Run this with sudo, or set PIXELBRIDGE_TOKEN to that"
    else:
        how = "Put PIXELBRIDGE_TOKEN=THE-TOKEN before this command"
    return ClientError(f"{message}. {how}", error.code)


def for_each(nodes: Sequence[Item], ask: Callable[[Item], Result]) -> list[Result]:
    """Call `ask` for all the nodes at once, each on a thread, and return the results in the nodes' order.

    Ctrl-C does not wait for the threads.
    """

    def begin(node: Item) -> Future[Result]:
        future: Future[Result] = Future()

        def run() -> None:
            try:
                future.set_result(ask(node))
            except Exception as error:
                future.set_exception(error)

        start_thread(run)
        return future

    return [future.result() for future in list(map(begin, nodes))]


def send_file(url: str, path: str, file: Path, progress: str) -> Any:
    """Upload a file to a bridge, and return the JSON reply. At a terminal, show a progress bar.

    Exit the command if the file cannot be read or the bridge refuses it. `progress` is the bar's label.
    """
    from rich.console import Console
    from rich.progress import wrap_file

    try:
        with file.open("rb") as plain, or_exit():
            size = file.stat().st_size
            console = Console(stderr=True)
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
    """Download `path` from a bridge into `file`. An existing file is saved under a new name.

    Exit the command if the download is incomplete.
    """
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
    """Make the user who ran sudo the owner of an open file, so that they can copy it off the machine.

    A failure is ignored, as a FAT stick has no owners.
    """
    with contextlib.suppress(KeyError, ValueError, OSError):
        os.fchown(descriptor, int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))


def base_url(url: str) -> str:
    """Return the full URL for an address that the user typed. A bare host gets the default port."""
    url = url.rstrip("/")
    if "://" in url:
        return url
    if url.count(":") > 1 and "[" not in url:
        url = f"[{url}]"
    return f"http://{url}" if re.search(r":\d+$|/", url) else f"http://{url}:{service.HTTP_PORT}"


def _token(base: str) -> str:
    """Return the API token to send to this URL. This machine's own token is sent only to this machine."""
    with contextlib.suppress(OSError, TokenError):
        if _is_this_machine(base):
            return known_token()
    return given_token()


def _is_this_machine(base: str) -> bool:
    return bool(re.fullmatch(r"http://(127[.\d]+|localhost|\[::1\])(:\d+)?", base))
