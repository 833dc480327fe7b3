"""All that reads outside input. A target takes any bytes, and raises only if the product is at fault."""

import contextlib
import io
import json
from functools import cache
from itertools import islice
from pathlib import Path

from bridge.config.encoding import decode
from bridge.config.errors import ConfigError
from bridge.config.sequence_names import sequence_name
from bridge.control.integrations.multisync.follower import Follower
from bridge.control.integrations.rdm.device import devices
from bridge.control.integrations.rdm.get_requests import READERS, RdmQuery, reader_of
from bridge.convert.fpp import import_fpp
from bridge.convert.import_common import SourceFile
from bridge.convert.wled.importer import import_wled
from bridge.convert.xlights.importer import SeveralControllers, import_xlights
from bridge.protocols import artnet, ddp, multisync, rdm, sacn
from bridge.protocols.common import Protocol
from bridge.sequences.decoding import frames_of
from bridge.sequences.header import SequenceError, read_header
from bridge.sequences.library import Library
from bridge.state.identity import Identity
from tests.support import fseq
from tests.support import packets as p
from tests.support.configs import ROOT, plan_text, strip
from tests.support.pcap import DATA, datagrams
from tests.support.rig import Rig

PACKETS = {
    "sacn": [
        p.sacn(1, b"abcdef", 1, sync=7),
        p.sacn(2, b"dd", code=0xDD),
        p.sacn(1, b"", options=0x40),
        p.sacn_sync(7),
        p.sacn_draft(2, b"abc"),
    ],
    "artnet": [
        p.artdmx(0, b"abcdef", 1),
        p.artdmx(1, b"abc"),
        p.ARTSYNC,
        p.arttodrequest(0, 1),
        p.artrdm(0, bytes(6), 0x20, 0x60),
        p.artpoll(0x20, 1, 0),
        p.artaddress(0x10, short=b"x"),
    ],
    "ddp": [p.ddp(0, b"abcdef"), p.ddp(3, b"abc", False, timecode=1), bytes.fromhex("420000FB000000000000")],
}


def parser(module):
    def target(data):
        packet = module.parse(data)
        levels = getattr(packet, "levels", getattr(packet, "slots", b""))
        assert levels in data and (module is ddp or len(levels) <= 512)

    return target


@cache
def _rig():
    patch = {"sacn_universe": 1, "artnet_universe": 0, "ddp_offset": 0, "universe_size": 3}
    inputs = {"artnet": {"allow_programming": True, "rdm": True}}
    return Rig(
        strip(patch=patch, dimmer={"channel": 5}), strip("b", on_loss={"action": "fade"}), inputs=inputs
    )


def receiver(data):
    """The first byte picks the port, the sender and a pause. The show goes on from one input to the next."""
    rig, choice = _rig(), data[0] if data else 0
    pause = 3 if choice == 255 else choice / 10_000
    rig.send(data[1:], sender=f"192.0.2.{choice // 3 % 3}", protocol=list(Protocol)[choice % 3], apart=pause)
    if choice > 250:
        rig.status()
    for name in "ab":
        counts = rig.counts(name)
        unwritten = counts.received - counts.output - sum(counts.dropped.values())
        assert 0 <= unwritten <= (name in rig.show.compositor.waiting)
        assert len(rig.wire(name)) == 6
        del rig.frames[name][:], rig.output(name).writes[:], rig.replies[:]
        del rig.partial[name][:], rig.output(name).transfers[:]


def sync_master(data):
    """Each packet follows a start, so that it finds the follower playing."""
    packet, follower = multisync.parse(data), Follower()
    if isinstance(packet, multisync.Sync):
        header = read_header(io.BytesIO(_sequences()[0]))
        follower.place("show", header, multisync.Sync(multisync.Action.START, "show", 0, 0), 100)
        follower.release(100.5)
        request = follower.place("show", header, packet, 101)
        assert 101 - header.seconds - 1 <= getattr(request, "start", 101) <= 101
        with contextlib.suppress(ValueError):
            assert Library(Path("/nowhere")).path(sequence_name(packet.file)).parent == Path("/nowhere")


@cache
def _rdm_devices():
    rig = Rig(strip(), strip("b", 200), strip("c", fixture={"mode": 15, "artnet_universe": 9}))
    states = [each.state for each in rig.snapshot().strips]
    identity = Identity(bridge="0" * 12).following(rig.plan.config)
    return list(zip(devices(rig.plan.strips, identity), states, strict=True))


def rdm_message(data):
    """Its checksum is mended, or few would get past that."""
    rdm.parse(data)
    if not (request := rdm.parse(data[:-2] + ((0xCC + sum(data[:-2])) & 0xFFFF).to_bytes(2))):
        return
    number = int.from_bytes(request.data[:2])
    for device, state in _rdm_devices():
        with contextlib.suppress(rdm.Nack):
            reply = reader_of(request.pid, device).read(RdmQuery(device, state, number))
            assert len(rdm.build_reply(request, rdm.Kind.ACK, reply[:231])) <= 256
        with contextlib.suppress(rdm.Nack):
            assert device.moved_to(number)


def config(data):
    try:
        plan_text(decode(data, "rig.yaml"))
    except ConfigError as error:
        assert str(error).startswith("rig.yaml")


def importer(convert):
    def target(data):
        """A NUL parts the main file from the second."""
        main, _, second = data.partition(b"\0")
        try:
            convert(SourceFile("file 1", main), SourceFile("file 2", second) if second else None, None).yaml()
        except ConfigError as error:
            assert str(error).startswith("file")

    return target


def sequence(data):
    file = io.BytesIO(data)
    try:
        header = read_header(file)
        assert all(len(frame) == header.frame_bytes for frame in islice(frames_of(file, header), 50))
    except SequenceError as error:
        assert str(error)


@cache
def _sequences():
    frames = [fseq.frame(n, 12) for n in range(9)]
    kinds = [(kind, ranges) for kind in (None, "zstd", "zlib") for ranges in ((), ((3, 4), (90, 8)))]
    return [fseq.fseq(frames, version=1), *(fseq.fseq(frames, *kind, trailer=b"x") for kind in kinds)]


def xlights(networks, models, chip):
    files = networks, models or SourceFile("file 2", b"")
    try:
        return import_xlights(*files, chip, None)
    except SeveralControllers as several:
        return [import_xlights(*files, chip, name) for name in several.choices][-1]


def _shows():
    names = ("xlights_networks.xml", "xlights_rgbeffects.xml")
    return [b"\0".join((DATA / show / name).read_bytes() for name in names) for show in ("show", "old-show")]


def _samples(*names):
    return [b"\0".join(json.dumps(json.loads((DATA / name).read_bytes())).encode() for name in names)]


# Each with its seeds, and its share of the campaign's inputs.
TARGETS = {
    "sacn": (parser(sacn), PACKETS["sacn"], 3_200_000),
    "artnet": (parser(artnet), PACKETS["artnet"], 3_200_000),
    "ddp": (parser(ddp), PACKETS["ddp"], 3_200_000),
    "receiver": (
        receiver,
        [bytes([n]) + each for n, name in enumerate(Protocol) for each in PACKETS[name]],
        300_000,
    ),
    "multisync": (sync_master, [each[3] for each in datagrams("fpp-multisync.pcap")][:12], 1_000_000),
    "rdm": (rdm_message, [p.artrdm(0, bytes(6), 0x20, pid, b"\0\1")[24:] for pid in READERS], 1_000_000),
    "config": (config, [path.read_bytes() for path in sorted((ROOT / "configs").glob("*.yaml"))], 40_000),
    "fpp": (importer(import_fpp), _samples("co-pixelStrings.json", "ci-universes.json"), 30_000),
    "wled": (
        importer(import_wled),
        _samples("wled-cfg.json", "wled-ledmap.json")
        + [each + b"\0[1,-1,0,1,1,1]" for each in _samples("wled-cfg.json")]
        + _samples("wled-cfg.json"),
        30_000,
    ),
    "fseq": (sequence, _sequences(), 1_000_000),
    "xlights": (importer(xlights), _shows(), 30_000),
}
