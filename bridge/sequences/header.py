"""Reads the header of an FSEQ file, version 1 or 2."""

import os
import struct
from enum import IntEnum
from typing import BinaryIO, NamedTuple

COMMON = struct.Struct("<4sHBBHIIBB")  # mark, data offset, minor, major, head's size, frame bytes, frames, ms
V2 = struct.Struct("<BBBBQ")  # compression and more blocks, blocks, ranges, spare, id
BLOCK = struct.Struct("<II")  # first frame, compressed length
V1_BYTES = 28
RANGE_BYTES = 6
MAX_FRAME_BYTES = 4 << 20
MAX_DECODED_BYTES = 64 << 30
CUT_SHORT = "it is cut short. Copy it again"


class SequenceError(Exception):
    """A sequence or music file cannot be used. The message names the cause and the fix."""


class Compression(IntEnum):
    NONE = 0
    ZSTD = 1
    ZLIB = 2


class FseqBlock(NamedTuple):
    """A stretch of the file that holds whole frames, and can be decoded on its own."""

    offset: int
    length: int
    frames: int


class Header(NamedTuple):
    frames: int
    step_ms: int
    ranges: tuple[range, ...]  # the show's channels, from 0, that a frame has, in its order
    compression: Compression
    blocks: tuple[FseqBlock, ...]

    @property
    def frame_bytes(self) -> int:
        return sum(map(len, self.ranges))

    @property
    def seconds(self) -> float:
        return self.frames * self.step_ms / 1000


def read_header(file: BinaryIO) -> Header:
    """Read and check an FSEQ file's header. Raises SequenceError or OSError.

    The variable headers are skipped, as playing the frames does not need them.
    """
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(1 << 16)
    if head[:4] == b"ESEQ":
        raise SequenceError(
            "it is an effect (.eseq), and not a sequence. Render the whole sequence in xLights"
        )
    if head[:4] not in (b"PSEQ", b"FSEQ"):
        raise SequenceError("it is not an FSEQ file. Use the .fseq that xLights renders, and not the .xsq")
    if len(head) < V1_BYTES:
        raise SequenceError(CUT_SHORT)
    _, offset, minor, major, _, frame_bytes, frames, step_ms, _ = COMMON.unpack_from(head)
    if major not in (1, 2):
        raise SequenceError(f"it is FSEQ version {major}.{minor}. Save it from xLights as version 2")
    _check_sizes(frame_bytes, frames, step_ms)
    if offset > size:
        raise SequenceError(CUT_SHORT)
    compression, table, ranges = _tables(head[:offset], major)
    ranges = ranges or [range(frame_bytes)]
    if sum(map(len, ranges)) != frame_bytes:
        raise _damaged("its channel ranges do not add up")
    if compression is Compression.NONE:
        blocks = [FseqBlock(offset, frames * frame_bytes, frames)]
    else:
        blocks = _blocks(table or [(0, size - offset)], offset, frames)
    if blocks[-1].offset + blocks[-1].length > size:
        raise SequenceError(CUT_SHORT)
    return Header(frames, step_ms, tuple(ranges), compression, tuple(blocks))


def _check_sizes(frame_bytes: int, frames: int, step_ms: int) -> None:
    if not (frame_bytes and frames and step_ms):
        raise SequenceError("it has no channels, no frames or no step time. Render it again")
    if frame_bytes > MAX_FRAME_BYTES or frames * frame_bytes > MAX_DECODED_BYTES:
        limits = f"{MAX_FRAME_BYTES} channels, or {MAX_DECODED_BYTES >> 30} GiB of levels in all"
        raise SequenceError(f"it is past the limit of {limits}. Export only this controller's channels")


def _tables(head: bytes, major: int) -> tuple[Compression, list[tuple[int, int]], list[range]]:
    """Return an FSEQ header's compression, its non-empty block entries, and its sparse channel ranges."""
    start = V1_BYTES if major == 1 else COMMON.size + V2.size
    if len(head) < start:
        raise _damaged("its data starts inside its header")
    if major == 1:
        return Compression.NONE, [], []
    kind, blocks, ranges, _, _ = V2.unpack_from(head, COMMON.size)
    if kind & 15 > max(Compression):
        raise SequenceError(f"its compression, {kind & 15}, is not known. Save it from xLights with zstd")
    ranges_at = start + BLOCK.size * (blocks | kind >> 4 << 8)
    end = ranges_at + RANGE_BYTES * ranges
    if end > len(head):
        raise _damaged("its data starts inside its tables")
    numbers = [int.from_bytes(head[at : at + 3], "little") for at in range(ranges_at, end, 3)]
    return (
        Compression(kind & 15),
        [(first, length) for first, length in BLOCK.iter_unpack(head[start:ranges_at]) if length],
        [range(first, first + length) for first, length in zip(numbers[::2], numbers[1::2], strict=True)],
    )


def _blocks(table: list[tuple[int, int]], offset: int, frames: int) -> list[FseqBlock]:
    """Turn an FSEQ block table into blocks with file offsets and frame counts.

    As in Falcon Player, a first frame that is out of order counts as that of the block before.
    """
    blocks = []
    first = 0
    for (_, length), (following, _) in zip(table, [*table[1:], (frames, 0)], strict=True):
        following = min(max(following, first), frames)
        blocks.append(FseqBlock(offset, length, following - first))
        offset = offset + length
        first = following
    return blocks


def _damaged(how: str) -> SequenceError:
    return SequenceError(f"it is damaged: {how}. Copy it again, or render it again")
