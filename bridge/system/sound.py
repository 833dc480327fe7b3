"""The machine's sound cards. They are read from /sys, since a container hides /proc/asound."""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

from bridge.system.host import Host


class SoundCard(NamedTuple):
    number: int
    id: str
    is_i2s: bool  # on a Pi's header, by an overlay or by a HAT's own EEPROM

    @property
    def is_hdmi(self) -> bool:
        return self.id.startswith("vc4hdmi")

    @property
    def device(self) -> str:
        """Return this sound card's name for the config's audio.device."""
        return f"alsa/sysdefault:CARD={self.id}"


def sound_cards(host: Host) -> list[SoundCard]:
    """Return the sound cards that can play audio, in the order of their numbers."""
    names = (path.name for path in host.path("/sys/class/sound").glob("pcmC*p"))
    numbers = {int(found[1]) for name in names if (found := re.match(r"pcmC(\d+)D", name))}
    cards = []
    for number in sorted(numbers):
        folder = f"/sys/class/sound/card{number}"
        is_i2s = bool(host.board()) and host.real(f"{folder}/device").name.endswith("sound")  # soc:sound
        cards.append(SoundCard(number, host.read(f"{folder}/id") or str(number), is_i2s))
    return cards


def has_mpv(host: Host) -> bool:
    if host.root == Path("/"):
        return bool(shutil.which("mpv"))
    return any(host.real(f"{folder}/mpv").is_file() for folder in ("/usr/bin", "/usr/local/bin"))
