"""What the doctor reports."""

from typing import NamedTuple


class Finding(NamedTuple):
    cause: str
    mend: str
    certain: bool = True  # False: it could not be checked from here
