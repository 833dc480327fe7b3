"""The frames that USB microcontrollers take: Adalight, TPM2 and HyperSerial's AWA."""

import numpy as np


def adalight(levels: bytes, pixels: int) -> bytes:
    return _header(b"Ada", pixels) + levels


def tpm2(levels: bytes, pixels: int) -> bytes:
    return b"\xc9\xda" + len(levels).to_bytes(2) + levels + b"\x36"


def awa(levels: bytes, pixels: int) -> bytes:
    """Return the levels as a HyperSerial AWA frame, which ends with three check bytes.

    Two are Fletcher's sums. The third is the sum of each byte XORed with its position.
    """
    data = np.frombuffer(levels, np.uint8)
    running = data.cumsum(dtype=np.int64)
    mixed = int((data ^ np.arange(len(data)).astype(np.uint8)).sum()) % 255
    check = bytes([int(running[-1]) % 255, int(running.sum()) % 255, 0xAA if mixed == 0x41 else mixed])
    return _header(b"Awa" if len(levels) == 3 * pixels else b"AWa", pixels) + levels + check


def _header(magic: bytes, pixels: int) -> bytes:
    high, low = (pixels - 1).to_bytes(2)
    return magic + bytes([high, low, high ^ low ^ 0x55])
