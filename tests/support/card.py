"""Sequences on a card that answers at once, for the made-up clock. The real reader runs, with no thread."""

from collections import deque

from bridge.frames.playing.prefetch import first_frame
from bridge.sequences.decoding import frames_of
from bridge.sequences.header import SequenceError, read_header
from bridge.sequences.library import reason
from bridge.system.access import state_folder
from tests.support import fseq


class Instant:
    """In place of `Prefetch`."""

    def __init__(self, find, loop, from_s, wake):
        self.header, self.error, self.first, self.ready = None, None, 0, deque()
        try:
            with find().open("rb") as file:
                self.header = header = read_header(file)
                self.first = first_frame(header, loop, from_s)
                for frame in frames_of(file, header, self.first % header.frames):
                    self.ready.append(frame)
                self.ready += list(frames_of(file, header)) * 199 if loop else []
        except (SequenceError, OSError) as error:
            self.error = reason(error)

    def took(self):
        pass

    close = took


def numbered(mark, frames, step_ms=25, compression="zlib", **more):
    """Each pixel of frame n is (mark, n // 256, n % 256)."""
    levels = [bytes([mark, *divmod(n, 256)] * 2) for n in range(frames)]
    return fseq.fseq(levels, compression, step_ms=step_ms, **more)


def which(wire):
    """The mark and the frame's number."""
    return wire[0], wire[1] * 256 + wire[2]


def keep(name, data, state=None):
    folder = (state or state_folder()) / "sequences"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.fseq").write_bytes(data)
