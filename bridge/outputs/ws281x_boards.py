"""The boards and pins that rpi-ws281x 5.0.0 supports. It knows a board only by its exact revision code."""

import sys

_KNOWN = frozenset(
    int(code, 16)
    for code in """
    02 03 04 05 06 07 08 09 0d 0e 0f 10 11 12 13 14 15 900021 900032 900092 900093 9000c1 9020e0 902120
    920093 9200c1 a01040 a01041 a02082 a02083 a020a0 a020d3 a020d4 a02100 a21041 a22042 a22082 a22083 a220a0
    a32082 a03111 a03112 a03115 a03140 a03141 b03111 b03112 b03114 b03115 b03140 b03141 c03111 c03112 c03114
    c03115 c03130 c03131 c03140 c03141 d03114 d03115 d03140 d03141
    """.split()  # noqa: SIM905
)
_MAKER_AND_WARRANTY = 0xF << 16 | 0x3 << 24
_IS_64_BIT = sys.maxsize > 1 << 32


def is_known(revision: int, is_64_bit: bool = _IS_64_BIT) -> bool:
    ignored = 0 if is_64_bit else _MAKER_AND_WARRANTY
    return any(revision & ~ignored == known & ~ignored for known in _KNOWN)


def usable_pins(revision: int | None) -> tuple[int, ...]:
    """Return the GPIOs that rpi-ws281x can use on a board revision. None means a 40-pin header."""
    code = 0x10 if revision is None else revision & 0xFFFF
    if code < 0x10:
        return (18, 21) if code < 4 else (18, 31)
    return (12, 13, 18, 19, 21)
