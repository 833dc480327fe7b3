"""Answers ArtPoll, ArtAddress and DDP queries, so that consoles can find and program the bridge.

RDM requests are only queued here. The control process answers them, as it has the config and can take its
time.
"""

import asyncio
import socket
from collections.abc import Callable, Sequence

from bridge import VERSION_NUMBERS, __version__
from bridge.config.strips import Clock, OnLoss
from bridge.frames.engine.show import Show
from bridge.frames.layers.overlays import ActivePattern
from bridge.frames.sources.events import ReplyWanted
from bridge.frames.sources.receiver import Receiver
from bridge.messages import RdmRequest
from bridge.network.interfaces import address_towards, mac_and_netmask
from bridge.network.ratelimit import ReplyLimit
from bridge.pixels.patterns import identify
from bridge.protocols import artnet, artpollreply, ddp
from bridge.protocols.artpollreply import Failsafe, Indicator, Node, OutputPort
from bridge.protocols.common import Drop, Protocol
from bridge.protocols.sockaddr import Peer

DMX_FPS = 44
Send = Callable[[Protocol, Sequence[bytes], Peer], None]

LOCATE_S = 600.0
_CANCEL_MERGE = 0x01
_LTP = 0x10
_HTP = 0x50
_CLEAR = 0x90
_FAIL_SCENE = 0x0B
_INDICATORS = {0x02: Indicator.NORMAL, 0x03: Indicator.MUTE, 0x04: Indicator.LOCATE}
_ON_LOSS = {0x08: ("hold", None), 0x09: ("blackout", None), 0x0A: ("color", "#ffffffff")}

# The RDM rate limit for one address. A console sends each new device a few dozen requests.
BURST = 2000
PER_S = 250.0
MOST_WAITING = 64


class RdmInbox:
    """Queues consoles' RDM requests until the control process takes them."""

    def __init__(self) -> None:
        self._limit = ReplyLimit(BURST, PER_S)
        self._waiting: list[RdmRequest] = []
        self._taker: asyncio.Future[list[RdmRequest]] | None = None

    def put(self, asked: RdmRequest) -> Drop | None:
        """Queue an RDM request. Return RATE_LIMITED instead if the queue is full or the sender too fast."""
        replies = len(asked.packet.universes) if isinstance(asked.packet, artnet.TodRequest) else 1
        if len(self._waiting) >= MOST_WAITING or not self._limit.allow(
            asked.sender.address, replies, asked.at
        ):
            return Drop.RATE_LIMITED
        self._waiting.append(asked)
        self._hand_over()
        return None

    async def take(self) -> list[RdmRequest]:
        """Wait for RDM requests and return them all. An earlier call that still waits gets an empty list."""
        if self._taker and not self._taker.done():
            self._taker.set_result([])
        self._taker = taker = asyncio.Future[list[RdmRequest]]()
        self._hand_over()
        return await taker

    def _hand_over(self) -> None:
        if self._waiting and self._taker and not self._taker.done():
            self._taker.set_result(self._waiting)
            self._waiting = []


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
        """Set the Art-Net indicator state, and start or end the pattern that helps a user locate the strips.

        Strips that show another test pattern are left alone.
        """
        self._indicator = indicator
        self._located_at = now
        patterns = self._show.patterns
        # Other patterns were started through the API, which has authentication, so they take precedence.
        taken = {name for name, each in patterns.overrides.items() if each.name != "locate"}
        locate = ActivePattern("locate", identify, b"\xff\xff\xff\0", now, now + LOCATE_S)
        free = self._show.plans.keys() - taken
        patterns.show(dict.fromkeys(free, locate if indicator is Indicator.LOCATE else None))


def _on_loss(configured: OnLoss, command: int) -> OnLoss:
    """Return the `on_loss` setting (what shows when data stops) for an Art-Net failsafe command.

    The command to play the failsafe scene returns `configured` unchanged.
    """
    if command == _FAIL_SCENE:
        return configured
    action, color = _ON_LOSS[command]
    return configured.model_copy(update={"action": action, "color": color})


class Discovery:
    def __init__(self, show: Show, receiver: Receiver, send: Send) -> None:
        self._show = show
        self._receiver = receiver
        self._send = send
        self._limit = ReplyLimit()
        self._programming = ArtAddressHandler(show, receiver)
        self._replies = 0
        self.rdm = RdmInbox()

    def answer(self, asked: ReplyWanted) -> Drop | None:
        """Reply to a console's poll, ArtAddress or DDP query, or queue its RDM request.

        Return the reason if the request was ignored or refused, and otherwise None.
        """
        _, request, sender, now = asked
        universes = self._receiver.universes(Protocol.ARTNET)
        if isinstance(request, artnet.TodRequest | artnet.Rdm):
            ports = (request.universe,) if isinstance(request, artnet.Rdm) else request.universes
            if not self._show.config.inputs.artnet.rdm or universes.isdisjoint(ports):
                return Drop.IGNORED
            return self.rdm.put(RdmRequest(request, sender, now))
        cost = min(len(universes), artpollreply.MAX_REPLIES) * 2 if isinstance(request, artnet.Poll) else 2
        if not self._limit.allow(sender.address, cost, now):
            return Drop.RATE_LIMITED
        bind = self._show.config.inputs.bind
        address = address_towards(sender.address) if bind == "0.0.0.0" else bind
        if address is None or ":" in address:
            return Drop.IGNORED
        if isinstance(request, ddp.Query):
            self._send(Protocol.DDP, [ddp.build_reply(request, self._ddp_body(request, address))], sender)
            return None
        groups = list(enumerate(artpollreply.group_ports(list(universes)), 1))
        drop = None
        if isinstance(request, artnet.Address):
            groups = [group for group in groups if group[0] == max(request.bind_index, 1)]
            if groups and self._show.config.inputs.artnet.allow_programming:
                self._programming.apply(request, groups[0][1], now)
            else:
                drop = Drop.NOT_ALLOWED  # the reply shows the console that nothing has changed
        elif (targets := request.universes) is not None:
            groups = [group for group in groups if any(universe in targets for universe in group[1])]
        node = self._node(address, now)
        replies = [
            artpollreply.build(node, index, [self._port(u, now) for u in ports]) for index, ports in groups
        ]
        self.send_artnet(replies, sender)
        return drop

    def send_artnet(self, replies: Sequence[bytes], to: Peer) -> None:
        """Send Art-Net replies to a console, both at port 6454 and at the port that it sent from.

        The specification says port 6454, but a console that sends from another port may be listening there.
        """
        for port in {artnet.PORT, to.port}:
            self._send(Protocol.ARTNET, replies, Peer(to.address, port))

    def _node(self, address: str, now: float) -> Node:
        """Return this controller's names, addresses and status, for Art-Net's ArtPollReply."""
        config = self._show.config
        programming = self._programming
        self._replies = (self._replies + 1) % 10_000
        down = len(self._show.faults(now))
        code, text = (0x0002, f"{down} output(s) down") if down else (0x0001, "OK")  # RcPowerFail, RcPowerOk
        major, minor = VERSION_NUMBERS[:2]
        return Node(
            address=socket.inet_aton(address),
            mac=bytes.fromhex(mac_and_netmask(address)[0].replace(":", "")),
            firmware=major << 8 | minor,
            short_name=programming.short_name or config.name,
            long_name=programming.long_name or f"{config.name} (pixelbridge {__version__})",
            report=f"#{code:04x} [{self._replies:04d}] {text}",
            indicator=programming.indicator(now),
            programmable=config.inputs.artnet.allow_programming,
            has_rdm=config.inputs.artnet.rdm,
            subnet_in_port=config.inputs.artnet.subnet_in_port,
        )

    def _port(self, universe: int, now: float) -> OutputPort:
        """Return the description of one universe for an ArtPollReply."""
        show = self._show
        names = show.strips_on(Protocol.ARTNET, universe)
        devices = [show.writer.devices[name] for name in names]
        mixer = self._receiver.mixers_on(Protocol.ARTNET, universe)[0]
        streams = self._receiver.streams_on(Protocol.ARTNET, universe)
        from_sacn = any(feed.source.protocol is Protocol.SACN for feed in mixer.drivers)
        driven = from_sacn or any(not stream.outranked for stream in streams)
        # These defaults are for a universe that has only the trigger channel, and no strip.
        on_loss = OnLoss()
        clock = Clock()
        is_down = False
        if names:
            on_loss = show.console.on_loss[names[0]]
            clock = show.plans[names[0]].settings.clock
            is_down = bool(devices[0].fault(now))
        colored = Failsafe.FULL if on_loss.color in ("#ffffff", "#ffffffff") else Failsafe.SCENE
        return OutputPort(
            universe=universe,
            outputting=driven and mixer.active and not is_down,
            merging=len(streams) > 1,
            ltp=Protocol.ARTNET in mixer.ltp,
            from_sacn=from_sacn,
            continuous=clock.mode == "fixed",
            failsafe={"hold": Failsafe.HOLD, "color": colored}.get(on_loss.action, Failsafe.ZERO),
            max_fps=min((device.output.budget.max_fps for device in devices), default=DMX_FPS),
        )

    def _ddp_body(self, query: ddp.Query, address: str) -> dict[str, object] | None:
        """Return the JSON body that answers a DDP status or config query, or None for any other query."""
        mac, netmask = mac_and_netmask(address)
        if query.id == ddp.ID_STATUS:
            name = self._show.config.name
            status = {
                "man": "pixelbridge",
                "mod": name,
                "ver": __version__,
                "mac": mac,
                "push": True,
                "ntp": False,
            }
            return {"status": status}
        if query.id == ddp.ID_CONFIG:  # with "ports", xLights would set the controller to 0 channels
            return {"config": {"ip": address, "nm": str(netmask)}}
        return None
