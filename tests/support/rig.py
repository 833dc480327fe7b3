"""The whole way of a frame, from datagram to write, on a made-up clock."""

import asyncio
import json
import os
import pickle
from collections import Counter
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

from bridge.config.references import find_renames
from bridge.control.telemetry.metrics import metrics_text
from bridge.control.telemetry.snapshot import Snapshot
from bridge.control.telemetry.status import status
from bridge.frames.engine import process, recorder
from bridge.frames.engine.changeover import Changeover
from bridge.frames.engine.device_manager import DeviceManager
from bridge.frames.engine.discovery import Discovery
from bridge.frames.engine.listener import Listener
from bridge.frames.engine.reporter import Reporter, unpatched
from bridge.frames.engine.show import Show
from bridge.frames.engine.workload import Workload
from bridge.frames.playing.prefetch import Prefetch
from bridge.frames.sources.events import Frame
from bridge.frames.sources.receiver import Receiver
from bridge.messages import Handover, SetScheduled
from bridge.outputs.base import Output, OutputError
from bridge.plan.frame_plan import FramePlan, PlanOutline
from bridge.protocols import sockaddr
from bridge.protocols.common import Protocol
from bridge.protocols.datagram import SHAPES
from bridge.sequences.library import Library
from bridge.sequences.timeline import Timeline
from bridge.system.access import state_folder
from tests.support.configs import plan

DESK = "192.0.2.1"


def protocol_of(packet):
    return Protocol("artnet" if packet[:7] == b"Art-Net" else "sacn" if packet[4:7] == b"ASC" else "ddp")


@cache
def _sockaddr(sender):
    return sockaddr.pack(sender, 6454)


def datagram(protocol, packet, sender):
    """Cut as it would come from a socket, and stamped 0."""
    sequence_at, levels_at, usual_levels, most_bytes = SHAPES[protocol]
    data = packet[:most_bytes].ljust(levels_at + usual_levels, b"\xa5")
    head, tail = _sockaddr(sender) + data[:sequence_at], data[sequence_at + 1 : levels_at]
    return (0, 0, head, data[sequence_at], tail, data[levels_at:]), min(len(packet), most_bytes)


class Recorder(Output):
    """Stands in for a driver: keeps what is written, and fails on request."""

    label, blocking, opens_slowly = "recorder", False, False

    def __init__(self, rig, budget):
        self.rig, self.budget, self.group, self.broken = rig, budget, self, False
        self.writes, self.transfers = [], []  # the first strip's frames, and all the strips'

    def open(self):
        if self.broken:
            raise OutputError("unplugged")

    def group_writer(self, outputs):
        return self._write

    def _write(self, frames):
        self.open()
        self.writes.append((self.rig.now, frames[0]))
        self.transfers.append((self.rig.now, frames))
        return 1


class Rig:
    def __init__(self, *strips, real_outputs=False, **top):
        self.now, self._sequence, self.reports = 100.0, 0, {}
        top["inputs"] = {"bind": "127.0.0.1"} | top.get("inputs", {})
        self.plan = plan(*strips, **top)
        devices = [replace(d, output=Recorder(self, d.output.budget)) for d in self.plan.devices]
        running = FramePlan.of(self.plan if real_outputs else replace(self.plan, devices=tuple(devices)))
        clock, wake, self.library = lambda: self.now, lambda: None, Library(state_folder() / "sequences")
        self.receiver, self.replies = Receiver(running.config.inputs, process.is_own_output, self.now), []
        self.recorder, self.load = recorder.Recorder(self.library, clock, wake), Workload(self.now)
        listener = Listener(self.receiver, None)
        self.show = Show(running, self.receiver, self._open_sequence, self.recorder, clock, wake)
        self.playback = self.show.playback
        self.reporter = Reporter(self.show, listener, self.load)
        self.discovery = Discovery(self.show, self.receiver, lambda _, sent, to: self.replies.extend(sent))
        self._answer = self.discovery.answer
        self.frames = {strip.name: [] for strip in self.plan.strips}  # assembled channels, with their times
        self.partial = {name: [] for name in self.frames}  # for each of those
        self.receiver.take_events = self._take_events
        self._tick_at = self.now + 0.1
        self._scheduled, self.scheduled_since = None, self.now
        self._stage = DeviceManager(self.show, running.outline.board)
        no_sockets = SimpleNamespace(prepare=lambda *_: lambda: None)
        self._changeover = Changeover(running, no_sockets, self._stage)
        for device in self.show.apply(running, [None] * len(devices)):
            self._stage._running.add(device)
            self.show.writer.start(device, realtime=False)
        self.wait(0.2)

    def reload(self, *strips, **top):
        """Change over to another config, as the frame process does. The rig must have real outputs."""
        before = self.plan.config
        self.plan = plan(*strips, **top | {"inputs": {"bind": "127.0.0.1"} | top.get("inputs", {})})
        renames = find_renames(before, self.plan.config)
        self.frames = {each.name: self.frames.get(each.name, []) for each in self.plan.strips}
        self.partial = {name: self.partial.get(name, []) for name in self.frames}
        self._changeover.offer([(each, self.plan.places[each.name]) for each in self.plan.strips])

        async def change_over():
            await self._changeover.prepare(PlanOutline.of(self.plan, renames), may_be_down=False)
            commit = asyncio.create_task(self._changeover.commit())
            while not commit.done():
                await asyncio.wait([commit], timeout=0.0002)
                self.wait(0.001)
            commit.result()

        asyncio.run(change_over())

    def schedule(self, play, preset=None, fade_s=0.0, since=None, seed=0):
        """Do as the scheduler does. Unless `since` says otherwise, a new entry begins now."""
        if since is not None or (play, preset) != self._scheduled:
            self._scheduled, self.scheduled_since = (play, preset), self.now if since is None else since
        what = self.playback.named(play) if play else None
        if what and not isinstance(what, str):
            what = Timeline.read(what, self.library, seed)
        self.show.set_scheduled(SetScheduled(what, preset, self.scheduled_since, fade_s), self.now)

    def _open_sequence(self, name, loop, from_s):
        return Prefetch(lambda: self.library.path(name), loop, from_s, lambda: None)

    def _take_events(self):
        """Notes the frames on their way from the receiver to the strips."""
        events = Receiver.take_events(self.receiver)
        for frame in (event for event in events if isinstance(event, Frame) and event.strip in self.frames):
            self.frames[frame.strip].append((self.now, frame.channels))
            self.partial[frame.strip].append(frame.partial)
        return events

    def wait(self, seconds):
        end = self.now + seconds
        for _ in range(1_000_000):
            if self.now >= self._tick_at:
                self._tick_at += 0.1
                self.show.tick(self.now)
            due = min(self.show.step(self.now, self._answer), self._tick_at)
            if due > end:
                self.now = end
                return
            self.now = max(self.now, due)
        raise AssertionError("a deadline never moves on")

    def send(self, *packets, sender=DESK, then=0.0, protocol=None, apart=0.00002):
        """The protocol is told from the packet."""
        for packet in packets:
            kind = protocol or protocol_of(packet)
            self.receiver.receive(kind, [datagram(kind, packet, sender)], 1, self.now)
            self.wait(apart)
        if then:
            self.wait(then)

    def send_together(self, *packets):
        """These sACN packets are all read in one turn."""
        datagrams = [datagram(Protocol.SACN, packet, DESK) for packet in packets]
        self.receiver.receive(Protocol.SACN, datagrams, len(datagrams), self.now)

    def close(self):
        for device in self.plan.devices:
            device.output.close()

    def counts(self, name="a"):
        return self.show.counts.tally(name, self.now)

    def output(self, name="a"):
        return self.show.writer.devices[name].output

    def wire(self, name="a"):
        return self.show.writer.shown[name]

    def levels(self, name="a"):
        """The channels of the last assembled frame."""
        return list(self.frames[name][-1][1]) if self.frames[name] else None

    def snapshot(self):
        """As it crosses to the control process."""
        said = self.reporter.rig(), self.reporter.strips(list(self.frames), True), *unpatched(self.receiver)
        rig, *rest = pickle.loads(pickle.dumps(said))
        return Snapshot(
            self.plan,
            rig,
            Handover(None, "", "", ""),
            *rest,
            self.reports,
            {},
            self.reporter.zones(self.plan.zoning.areas),
        )

    def status(self):
        return json.loads(json.dumps(status(self.snapshot())))

    def metrics(self):
        return metrics_text(self.snapshot(), os.getpid()).decode()

    def current_ma(self, name="a"):
        return self.show.plans[name].power.current_ma(self.wire(name))

    def stream(self, seconds, *senders):
        """Each sender is a function from a sequence number to a packet, or to (packet, address)."""
        for _ in range(round(seconds * 40)):
            self._sequence = self._sequence % 255 + 1
            for sender in senders:
                sent = sender(self._sequence)
                self.send(sent[0], sender=sent[1]) if isinstance(sent, tuple) else self.send(sent)
            self.wait(0.025)

    def drops(self):
        return dict(sum(map(Counter, self.receiver.dropped.values()), Counter()))
