"""Relays a desk's RDM requests and their replies through the frame process, which owns the Art-Net port."""

from collections.abc import Sequence

from bridge import messages as m
from bridge.control.actions.frame_client import FrameClient
from bridge.protocols.sockaddr import Peer


class RdmRelay:
    def __init__(self, frames: FrameClient) -> None:
        self._frames = frames

    async def next_rdm(self) -> list[m.RdmRequest]:
        return await self._frames.ask(m.AwaitRdm(), patience_s=None)

    async def reply(self, packets: Sequence[bytes], to: Peer) -> None:
        await self._frames.ask(m.SendArtNet(packets, to))
