"""The `audio` section: the sound device that plays the music, its volume and its offset."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from bridge.config.section import Section

# ALSA's `file` and `tee` would write to a path, or run a command. So only these devices take arguments.
_ALSA = r"(?!file$|tee$)[\w-]+|(default|sysdefault|plughw|hw|dmix|front|hdmi|iec958|surround\d\d):[\w=,-]+"
_DEVICE = rf"auto|null|alsa|alsa/({_ALSA})|(pulse|pipewire)(/[\w.:@-]+)?"


def _device(value: str) -> str:
    """Validate a sound device's name, and return it as mpv spells it. A name from `aplay -L` works too."""
    for name in (value.strip(), f"alsa/{value.strip()}"):
        if len(name) < 200 and re.fullmatch(_DEVICE, name, re.ASCII):
            return name
    raise ValueError(
        "must be auto, or a name such as alsa/sysdefault:CARD=Headphones. "
        "The page lists them, as does mpv --audio-device=help"
    )


AudioDevice = Annotated[str, AfterValidator(_device)]
Volume = Annotated[float, Field(ge=0, le=1)]


class Audio(Section):
    device: AudioDevice = "auto"
    volume: Volume = 1.0
    offset_ms: Annotated[int, Field(ge=-1000, le=2000)] = 0
