"""Runs mpv as a child, and talks to it over a socket pair. It ends by itself when that socket is closed."""

import asyncio
import contextlib
import itertools
import json
import socket
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Any

PATIENCE_S = 10.0  # mpv answers nothing while it opens a sound device or lists them
LOAD_PATIENCE_S = 20.0  # a Pi's first start reads many libraries from its card
NOT_INSTALLED = "mpv is not installed. Run: sudo apt install --no-install-recommends mpv"
_FORMATS = "mp3,mov,ogg,wav,flac"
# A file is only ever sound. Without these, one could be a playlist that names URLs or other files.
_FLAGS = (
    "--no-config",
    "--no-video",
    "--no-terminal",
    "--idle=yes",
    "--load-scripts=no",
    "--ytdl=no",
    "--autoload-files=no",
    "--access-references=no",
    "--demuxer=lavf",
    f"--demuxer-lavf-o=format_whitelist=%{len(_FORMATS)}%{_FORMATS}",
    "--demuxer-max-bytes=8MiB",
    "--demuxer-max-back-bytes=0",
)


class MpvError(Exception):
    """mpv is missing, has ended, or does not answer. The text says which."""


class CannotPlay(Exception):
    """mpv runs, but cannot play this file on this output. The text is mpv's own."""


class Mpv:
    """One running mpv, for one task at a time. Every method may raise MpvError."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.patience_s = PATIENCE_S  # how long a command may take
        self._reader = reader
        self._writer = writer
        self._numbers = itertools.count(1)
        self._failure: str | None = None  # why the last file ended early
        self._has_file = False

    async def run(self, *command: object, patience_s: float | None = None) -> Any:
        """Run one of mpv's commands. Return its result, or None if mpv refuses it."""
        number = next(self._numbers)
        self._writer.write(json.dumps({"command": command, "request_id": number}).encode() + b"\n")
        async for message in self._messages(patience_s or self.patience_s):
            if message.get("request_id") == number:
                break
        return message.get("data")

    async def get(self, name: str) -> Any:
        """Return the value of one of mpv's properties, or None while it has none."""
        return await self.run("get_property", name)

    async def set(self, name: str, value: object) -> None:
        await self.run("set_property", name, value)

    async def load(self, path: Path, from_s: float = 0.0) -> None:
        """Load a file in mpv, paused at `from_s` seconds, and wait until it is ready. Raises CannotPlay.

        If the file is shorter than that, nothing is left loaded.
        """
        await self.set("pause", True)
        await self.set("start", f"{from_s:.3f}")
        entry = await self.run("loadfile", str(path.absolute()), "replace")
        has_started = False
        async for message in self._messages(LOAD_PATIENCE_S):
            is_ours = entry and message.get("playlist_entry_id") == entry["playlist_entry_id"]
            has_started = has_started or bool(is_ours)
            if has_started and message.get("event") in ("playback-restart", "end-file"):
                break
        self.check()

    async def wait_for_the_end(self, patience_s: float) -> None:
        """Wait until the file that is playing has ended. Raises CannotPlay."""
        messages = self._messages(patience_s)
        while self._has_file:  # its end may have been read already, with the answer to a command
            await anext(messages)
        self.check()

    def check(self) -> None:
        """Raise CannotPlay if mpv has said that the file failed."""
        failure = self._failure
        self._failure = None
        if failure:
            raise CannotPlay(failure)

    async def _messages(self, patience_s: float) -> AsyncIterator[dict[str, Any]]:
        deadline = asyncio.get_running_loop().time() + patience_s
        while True:
            try:
                async with asyncio.timeout_at(deadline):
                    message: dict[str, Any] = json.loads(
                        (await self._reader.readline()).decode(errors="replace")
                    )
            except TimeoutError:
                raise MpvError("mpv does not answer") from None
            except (OSError, ValueError):
                raise MpvError("mpv has ended") from None
            if message.get("event") in ("start-file", "end-file"):
                self._has_file = message["event"] == "start-file"
                self._failure = message.get("file_error") if message.get("reason") == "error" else None
            yield message


@contextlib.asynccontextmanager
async def running_mpv(options: Sequence[str] = ()) -> AsyncIterator[Mpv]:
    """Start an idle mpv with these further options, and kill it afterwards. Raises MpvError."""
    ours, theirs = socket.socketpair()
    with ours:
        with theirs:
            process = await _start([*options, f"--input-ipc-client=fd://{theirs.fileno()}"], theirs)
        try:
            reader, writer = await asyncio.open_unix_connection(sock=ours)
            with contextlib.closing(writer):
                mpv = Mpv(reader, writer)
                await mpv.run("client_name", patience_s=LOAD_PATIENCE_S)
                yield mpv
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.kill()


async def _start(options: Sequence[str], sock: socket.socket) -> asyncio.subprocess.Process:
    nothing = asyncio.subprocess.DEVNULL
    try:
        return await asyncio.create_subprocess_exec(
            "mpv", *_FLAGS, *options, stdin=nothing, stdout=nothing, stderr=nothing, pass_fds=[sock.fileno()]
        )
    except FileNotFoundError:
        raise MpvError(NOT_INSTALLED) from None
    except (OSError, RuntimeError) as error:
        raise MpvError(f"mpv cannot be started: {error}") from None
