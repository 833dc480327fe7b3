"""What ArtAddress may change. It is unauthenticated, so the config must allow it, and nothing is saved."""

from collections.abc import Sequence

from bridge.config.strips import OnLoss
from bridge.frames.engine.show import Show
from bridge.frames.layers.overlays import ActivePattern
from bridge.frames.sources.receiver import Receiver
from bridge.pixels.patterns import identify
from bridge.protocols import artnet
from bridge.protocols.artpollreply import Indicator
from bridge.protocols.common import Protocol

LOCATE_S = 600.0
_CANCEL_MERGE = 0x01
_LTP = 0x10
_HTP = 0x50
_CLEAR = 0x90
_FAIL_SCENE = 0x0B
_INDICATORS = {0x02: Indicator.NORMAL, 0x03: Indicator.MUTE, 0x04: Indicator.LOCATE}
_ON_LOSS = {0x08: ("hold", None), 0x09: ("blackout", None), 0x0A: ("color", "#ffffffff")}


class ArtAddressHandler:
    """Applies a console's ArtAddress commands.

    ArtAddress is unauthenticated, so the config must allow it, and nothing that it changes is saved.
    """

    def __init__(self, show: Show, receiver: Receiver) -> None:
        self._show = show
        self._cancel_merge = receiver.artnet.cancel_merge
        self._mixers_on = receiver.mixers_on
        self.short_name = self.long_name = ""
        self._indicator = Indicator.NORMAL
        self._located_at = 0.0

    def indicator(self, now: float) -> Indicator:
        ended = self._indicator is Indicator.LOCATE and now - self._located_at >= LOCATE_S
        return Indicator.NORMAL if ended else self._indicator

    def apply(self, packet: artnet.Address, universes: Sequence[int], now: float) -> None:
        """Apply an ArtAddress packet's names and its command: merge, indicator, failsafe or clear.

        `universes` are the ports of the ArtPollReply that the packet's BindIndex names.
        """
        self.short_name = packet.short_name or self.short_name
        self.long_name = packet.long_name or self.long_name
        command = packet.command & 0xF0
        port = packet.command & 0x0F
        if packet.command == _CANCEL_MERGE:
            self._cancel_merge()
        elif packet.command in _INDICATORS:
            self._indicate(_INDICATORS[packet.command], now)
        elif packet.command in _ON_LOSS or packet.command == _FAIL_SCENE:
            show = self._show
            for name in {each for number in universes for each in show.strips_on(Protocol.ARTNET, number)}:
                show.set_on_loss(name, _on_loss(show.plans[name].settings.on_loss, packet.command))
        elif command in (_LTP, _HTP, _CLEAR) and port < len(universes):
            for mixer in self._mixers_on(Protocol.ARTNET, universes[port]):
                if command == _CLEAR:
                    mixer.clear(Protocol.ARTNET, universes[port], now)
                else:
                    others = mixer.ltp - {Protocol.ARTNET}
                    mixer.merge_by(others | {Protocol.ARTNET} if command == _LTP else others, now)

    def _indicate(self, indicator: Indicator, now: float) -> None:
        """Set the indicator, and start or end the locate pattern on strips with no other test pattern."""
        self._indicator = indicator
        self._located_at = now
        patterns = self._show.patterns
        # Other patterns were started through the API, which has authentication, so they take precedence.
        taken = {name for name, each in patterns.overrides.items() if each.name != "locate"}
        locate = ActivePattern("locate", identify, b"\xff\xff\xff\0", now, now + LOCATE_S)
        free = self._show.plans.keys() - taken
        patterns.show(dict.fromkeys(free, locate if indicator is Indicator.LOCATE else None))


def _on_loss(configured: OnLoss, command: int) -> OnLoss:
    """Return the on_loss setting for an ArtAddress failsafe command. 'Scene' means the configured one."""
    if command == _FAIL_SCENE:
        return configured
    action, color = _ON_LOSS[command]
    return configured.model_copy(update={"action": action, "color": color})
