"""Finds the sound card that the music plays on, and what would silence it or make it clash with a strip."""

import re
from collections.abc import Iterator, Sequence

from bridge.config.audio import Audio
from bridge.config.outputs import DpiOutput, PinOutput, SpiOutput, Ws281xOutput
from bridge.outputs import ws281x
from bridge.plan.strips import StripPlan
from bridge.system import pins
from bridge.system.boot import Boot
from bridge.system.finding import Finding
from bridge.system.host import Board, Host
from bridge.system.mpv import NOT_INSTALLED
from bridge.system.sound import SoundCard, has_mpv, sound_cards

_JACK = "Headphones"
_ONBOARD = (_JACK, "ALSA", "b1", "b2")  # the ids that snd_bcm2835 has given its cards
_DEFAULTS = ("auto", "alsa", "alsa/default", "alsa/sysdefault")
_USE_USB = "play the music on a USB sound card"


class SoundChecks:
    def __init__(self, audio: Audio, host: Host, board: Board | None, strips: Sequence[StripPlan]) -> None:
        """Find the sound card that the audio settings name. `board` is as configured, not detected."""
        self._device = audio.device
        self._host = host
        self._board = board
        self._strips = strips
        self._cards = sound_cards(host)
        self._named = _named_card(audio.device)
        self._is_default = audio.device in _DEFAULTS and not host.real("/etc/asound.conf").exists()
        wanted = "0" if self._is_default else self._named
        self.card = next((card for card in self._cards if wanted in (card.id, str(card.number))), None)

    @property
    def may_use_the_jack(self) -> bool:
        """True unless the music is known to play on something other than the Pi's onboard audio."""
        if self.card:
            return self.card.id in _ONBOARD
        if self._named and not self._named.isdigit():
            return self._named in _ONBOARD
        return self._device != "null"

    @property
    def uses_i2s(self) -> bool:
        return bool(self.card and self.card.is_i2s)

    def jack_clash(self) -> Finding:
        """Return the finding that music on the onboard audio will garble a strip that uses PWM.

        The finding has no automatic fix, since that would silence the music.
        """
        verb = "plays" if self.card or self._named in _ONBOARD else "may play"
        return Finding(
            f"the music {verb} on the onboard audio, which uses the same PWM and will garble the strip",
            f"{_USE_USB}, name that in audio.device, and run doctor again. Or keep the jack, and move "
            "the strip to GPIO 21, or to driver: spi on GPIO 10",
        )

    def hazards(self) -> Iterator[Finding]:
        if not has_mpv(self._host):
            cause, _, install = NOT_INSTALLED.partition(". Run: ")
            fix = "build the image with audio.yaml" if self._host.is_container() else install
            yield Finding(f"{cause}, so no music is played", fix)
        if not self.card:
            yield from self._missing_card()
            return
        yield from self._choice(self.card)
        yield from self._clashes(self.card)

    @property
    def _choose_a_card(self) -> str:
        """The advice to set `audio.device` to a card that is present, or else to plug one in."""
        if not self._cards:
            return "plug in a USB sound card, and name it in audio.device"
        return f"set audio.device to {' or '.join(card.device for card in self._cards)}"

    def _missing_card(self) -> Iterator[Finding]:
        if self._named == _JACK:
            yield self._missing_jack()
        elif self._named:
            fix = f"plug it in, or {self._choose_a_card}" if self._cards else "plug it in"
            yield Finding(f"the sound card '{self._named}' is not there", fix)
        elif self._is_default:
            lack = (
                "card 0, which is not there or cannot play"
                if self._cards
                else "a sound card, and there is none"
            )
            yield Finding(f"audio.device: {self._device} needs {lack}", self._choose_a_card)

    def _missing_jack(self) -> Finding:
        has_none = self._board and self._board.key == "pi5"
        if has_none or re.search(r"Zero|Pi 400|Compute Module", self._host.model() or ""):
            board = "a Pi 5" if has_none else "this Pi"
            return Finding(
                f"audio.device names the headphone jack, and {board} has none", self._choose_a_card
            )
        outputs = (strip.settings.output for strip in self._strips)
        if any(isinstance(each, Ws281xOutput) and ws281x.pin(each)[0] == "PWM" for each in outputs):
            return Finding(
                "the headphone jack is off, as it must be beside ws281x on PWM", self._choose_a_card
            )
        if not self._host.board():
            return Finding(f"the sound card '{_JACK}' is not there", self._choose_a_card)
        return Finding(
            "the music is to play on the headphone jack, which is off",
            f"set dtparam=audio=on in {Boot(self._host).config}, remove any 'blacklist snd_bcm2835' from "
            "/etc/modprobe.d, and reboot",
        )

    def _choice(self, card: SoundCard) -> Iterator[Finding]:
        """Yield a finding if `audio.device` selects this card in a wrong or unreliable way."""
        name_it = f"set audio.device to {card.device}"
        if card.is_hdmi and re.match(r"alsa/(hw|plughw|dmix):", self._device):
            yield Finding(f"{self._device} is HDMI's raw device, which takes no ordinary sound", name_it)
        elif self._is_default and card.is_hdmi and not all(each.is_hdmi for each in self._cards):
            yield Finding(
                f"audio.device: {self._device} plays on HDMI, and not on the other card", self._choose_a_card
            )
        elif self._named == str(card.number) and len(self._cards) > 1:
            yield Finding("audio.device has a card's number, which moves when a card comes or goes", name_it)

    def _clashes(self, card: SoundCard) -> Iterator[Finding]:
        has_dpi = any(isinstance(strip.settings.output, DpiOutput) for strip in self._strips)
        if has_dpi and card.is_i2s:
            yield Finding(
                f"the sound card '{card.id}' needs GPIO 18 to 21, and dpi takes every pin", _USE_USB
            )
        if has_dpi and card.is_hdmi:
            cause = "HDMI carries sound only with a picture, and the boot settings for dpi leave it with none"
            yield Finding(cause, _USE_USB, certain=False)
        for strip in self._strips if card.is_i2s else ():
            if _is_on_i2s_pins(strip):
                yield Finding(
                    f"the card '{card.id}' needs I2S and GPIO 18 to 21, which strip '{strip.name}' uses",
                    f"{_USE_USB}, or move the strip to GPIO 12 or 13, or to /dev/spidev0.0",
                )


def _is_on_i2s_pins(strip: StripPlan) -> bool:
    output = strip.settings.output
    if isinstance(output, SpiOutput):
        return output.device.startswith(("/dev/spidev1.", "/dev/spidev6."))
    return isinstance(output, PinOutput) and output.gpio in pins.I2S


def _named_card(device: str) -> str | None:
    """Return the sound card's id or number from a name such as alsa/hw:1,0 or alsa/sysdefault:CARD=Device."""
    if not device.startswith("alsa/"):
        return None
    found = re.search(r"\bCARD=([\w-]+)", device) or re.search(r":([\w-]+)(,|$)", device)
    return found[1] if found else None
