"""Uses mpv to check music files, to list the audio outputs, and to play a test sound."""

import asyncio
import contextlib
import shutil
import wave
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bridge.config.audio import Audio
from bridge.control.actions.errors import Declined, Why
from bridge.sequences.header import CUT_SHORT, SequenceError
from bridge.sequences.library import Library, reason
from bridge.sequences.music_formats import FORMAT_OF_SUFFIX, NOT_MUSIC, format_of
from bridge.system.mpv import CannotPlay, MpvError, running_mpv
from bridge.system.text import printable
from bridge.system.threads import in_thread

_RATE = 48_000
_CHIME_HZ = (523.25, 659.26, 783.99)
_NOTE_S = 0.4
_TEST_PATIENCE_S = 10.0
_TAIL_S = 2.0  # more than mpv buffers, as it has no position once it has read to the end
_SILENT = "it has no sound in it. Export it again"


class SoundActions:
    """Each action starts its own mpv, apart from the player's. They take turns, as each needs 80 MB or so."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._turn = asyncio.Lock()

    async def check(self, name: str, path: Path) -> None:
        """Raise SequenceError unless the file at `path` is playable music. `name` is its final file name."""
        found = await in_thread(lambda: _format_at(path))
        if not await in_thread(lambda: shutil.which("mpv")):
            wanted = FORMAT_OF_SUFFIX[Path(name).suffix.lower()]
            if found != wanted:
                raise SequenceError(f"it is {found}, and not {wanted}. Rename it" if found else NOT_MUSIC)
            return
        try:
            async with self._turn, running_mpv(["--ao=null", "--keep-open=yes"]) as mpv:
                await mpv.load(path)
                if not await mpv.get("audio-params"):  # mpv sets this once it has decoded some audio
                    raise SequenceError(_SILENT)
                if found == "FLAC" and (seconds := await mpv.get("duration") or 0) > _TAIL_S:
                    await mpv.load(path, seconds - _TAIL_S)
                    if await mpv.get("audio-pts") is None:
                        raise SequenceError(CUT_SHORT)
        except CannotPlay as error:
            raise SequenceError(_SILENT if found and "no audio" in str(error) else NOT_MUSIC) from None
        except MpvError as error:
            raise Declined(Why.NO_ANSWER, f"'{name}' cannot be checked, as {error}. Try again") from None

    async def devices(self) -> list[dict[str, str]]:
        """Return the name and description of each audio output that mpv lists and the config accepts."""
        try:
            async with self._turn, running_mpv() as mpv:
                listed = await mpv.get("audio-device-list")
        except MpvError as error:
            raise Declined(Why.CONFLICT, str(error)) from None
        return [
            {"name": each["name"], "description": printable(each["description"])}
            for each in listed or ()
            if _is_allowed(each["name"])
        ]

    async def test(self, settings: Audio) -> None:
        """Play a test chime with these audio settings, and wait for it to end."""
        options = [f"--audio-device={settings.device}", f"--volume={100 * settings.volume}"]
        try:
            async with self._turn, running_mpv(options) as mpv:
                with await in_thread(lambda: self._library.draft("chime")) as draft:  # a temporary file
                    await in_thread(lambda: _write_chime(draft.file))
                    await mpv.load(draft.aside)
                    await mpv.set("pause", False)
                    await mpv.wait_for_the_end(_TEST_PATIENCE_S)
        except CannotPlay as error:
            mend = "See that it is plugged in and that nothing else is playing on it, or choose another"
            raise Declined(Why.CONFLICT, f"mpv cannot use {settings.device}: {error}. {mend}") from None
        except MpvError as error:
            raise Declined(Why.CONFLICT, str(error)) from None
        except OSError as error:
            raise Declined(Why.DISK, f"the test sound cannot be written: {reason(error)}") from None


def _format_at(path: Path) -> str | None:
    with path.open("rb") as file:
        return format_of(file)


def _is_allowed(device: str) -> bool:
    with contextlib.suppress(ValueError):
        return Audio(device=device).device == device
    return False


def _write_chime(file: BinaryIO) -> None:
    """Write three rising notes as a WAV, at half of full scale."""
    times = np.arange(round(_NOTE_S * _RATE)) / _RATE
    loudness = 0.5 * np.minimum(times / 0.005, 1) * (1 - times / _NOTE_S)
    notes = np.concatenate([loudness * np.sin(2 * np.pi * hz * times) for hz in _CHIME_HZ])
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, _RATE, len(notes), "NONE", ""))
        sound.writeframes((notes * 32767).astype("<i2").tobytes())
    file.flush()
