"""Writes an FSEQ file of version 2, whose length is not known until it ends."""

import time
from collections.abc import Sequence
from typing import BinaryIO

from bridge import __version__
from bridge.sequences.header import BLOCK, COMMON, RANGE_BYTES, V2, Compression

_BLOCKS = 4095  # the table comes before the data, so all that the format allows are set aside
# A short first block lets playback start quickly.
_FIRST_BLOCK_FRAMES = 10
_BLOCK_FRAMES = 80
MOST_RANGES = 255
MOST_CHANNELS = (1 << 24) - 1
# Falcon Player reads no more of a block than the whole show would take plain, and noise grows when it is
# compressed. So a show that is tiny, or would be one block, stays plain.
_LEAST_COMPRESSED_BYTES = 1 << 16


class Encoder:
    def __init__(self, file: BinaryIO, ranges: Sequence[range], step_ms: int) -> None:
        """Prepare to write an FSEQ sequence to `file`. `ranges` are the channels that each frame holds."""
        import zstandard

        self._file = file
        self._step_ms = step_ms
        self._frame_bytes = sum(map(len, ranges))
        self._ranges = [] if list(ranges) == [range(self._frame_bytes)] else ranges
        self._zstd = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self._stream = self._zstd.compressobj()
        self._plain: list[bytes] | None = []  # until it is long enough to be compressed
        self._table: list[tuple[int, int]] = []
        self._block_first = 0
        self._block_bytes = 0
        self.frames = 0

    def add(self, frame: bytes) -> None:
        if self._plain is None:
            self._compress(frame)
            return
        self._plain.append(frame)
        self.frames += 1
        if self.frames > _FIRST_BLOCK_FRAMES and self.frames * self._frame_bytes >= _LEAST_COMPRESSED_BYTES:
            earlier = self._plain
            self._plain = None
            self.frames = 0
            self._file.write(self._head())
            for each in earlier:
                self._compress(each)

    def finish(self) -> None:
        if self._plain is None and self.frames > self._block_first:
            self._end_block()
        self._file.seek(0)
        self._file.write(self._head() + b"".join(self._plain or []))

    def _compress(self, frame: bytes) -> None:
        self._block_bytes += self._file.write(self._stream.compress(frame))
        self.frames += 1
        if self.frames - self._block_first == (_BLOCK_FRAMES if self._table else _FIRST_BLOCK_FRAMES):
            self._end_block()

    def _end_block(self) -> None:
        self._table.append((self._block_first, self._block_bytes + self._file.write(self._stream.flush())))
        self._block_first = self.frames
        self._block_bytes = 0
        self._stream = self._zstd.compressobj()

    def _head(self) -> bytes:
        compression, blocks = (Compression.ZSTD, _BLOCKS) if self._plain is None else (Compression.NONE, 0)
        tables = b"".join(BLOCK.pack(*each) for each in self._table).ljust(blocks * BLOCK.size, b"\0")
        for each in self._ranges:
            tables += b"".join(
                number.to_bytes(RANGE_BYTES // 2, "little") for number in (each.start, len(each))
            )
        producer = f"sppixelbridge {__version__}\0".encode()
        variable_at = COMMON.size + V2.size + len(tables)
        data_at = (variable_at + 2 + len(producer) + 3) // 4 * 4
        head = COMMON.pack(
            b"PSEQ", data_at, 2, 2, variable_at, self._frame_bytes, self.frames, self._step_ms, 0
        )
        head += V2.pack(
            compression | blocks >> 8 << 4, blocks & 255, len(self._ranges), 0, time.time_ns() // 1000
        )
        return (head + tables + (2 + len(producer)).to_bytes(2, "little") + producer).ljust(data_at, b"\0")
