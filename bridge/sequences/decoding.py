"""Decodes a sequence one frame at a time. A block may be tens of megabytes, so none is ever held whole."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO, Protocol

from bridge.sequences.header import Compression, FseqBlock, Header, SequenceError, read_header

_CHUNK = 1 << 16


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class _BlockReader:
    """Reads one block's raw bytes from the file."""

    def __init__(self, file: BinaryIO, block: FseqBlock) -> None:
        self._file = file
        self._left = block.length
        file.seek(block.offset)

    def read(self, size: int, /) -> bytes:
        data = self._file.read(min(size, self._left))
        self._left -= len(data)
        return data


class _ZlibReader:
    def __init__(self, source: _BlockReader) -> None:
        self._source = source
        self._zlib = zlib.decompressobj()

    def read(self, size: int, /) -> bytes:
        while not self._zlib.eof:
            more = self._zlib.unconsumed_tail or self._source.read(_CHUNK)
            if (data := self._zlib.decompress(more, size)) or not more:
                return data
        return b""


def frames_of(file: BinaryIO, header: Header, first: int = 0) -> Iterator[bytes]:
    """Yield a sequence's decoded frames, from frame number `first` on.

    Each has the channels of the header's ranges, end to end. Raises SequenceError or OSError.
    """
    import zstandard  # only a bridge that plays loads it

    size = header.frame_bytes
    zstd = zstandard.ZstdDecompressor()
    for number, block in _blocks_from(header, first):
        raw = _BlockReader(file, block)
        stream: _Readable = raw
        if header.compression is Compression.ZSTD:
            stream = zstd.stream_reader(raw, _CHUNK, read_across_frames=True)  # type: ignore[arg-type]
        elif header.compression is Compression.ZLIB:
            stream = _ZlibReader(raw)
        try:
            for _ in range(block.frames):
                frame = stream.read(size)
                while len(frame) < size and (more := stream.read(size - len(frame))):
                    frame += more
                if len(frame) < size:
                    raise _damaged(number, header)
                if number >= first:
                    yield frame
                number += 1
            stream.read(1)  # which reaches its checksum, if it has one
        except (zlib.error, zstandard.ZstdError):
            raise _damaged(number, header) from None


def verify(file: BinaryIO) -> None:
    """Check an FSEQ file's header and decompress all its frames. Raises SequenceError or OSError."""
    header = read_header(file)
    if header.compression is not Compression.NONE:
        for _ in frames_of(file, header):
            pass


def _blocks_from(header: Header, first: int) -> Iterator[tuple[int, FseqBlock]]:
    """Yield the blocks that hold the frames from `first` on, each after the number of its first frame.

    An uncompressed block is trimmed to start at `first`. A compressed one can be read only from its start.
    """
    number = 0
    for block in header.blocks:
        passed = max(first - number, 0)
        if passed < block.frames and header.compression is Compression.NONE:
            cut = passed * header.frame_bytes
            yield number + passed, FseqBlock(block.offset + cut, block.length - cut, block.frames - passed)
        elif passed < block.frames:
            yield number, block
        number += block.frames


def _damaged(frame: int, header: Header) -> SequenceError:
    return SequenceError(
        f"it is damaged or cut short at {frame * header.step_ms / 1000:.1f} s. Copy it again"
    )
