"""Three kinds of remote on a made-up clock. Each has `receive` for a datagram, `wait`, and `showing`.

The first two are models, which share no code with the bridge. They follow the rules in the source of Falcon
Player 9.5.3 (MultiSync.cpp, Sequence.cpp, channeloutputthread.cpp) and of ESPixelStick in 2025
(FPPDiscovery.cpp, InputFPPRemotePlayFileFsm.cpp). Their files are given as {name: frames}, in steps of 25 ms.
"""

import math
import struct
from types import SimpleNamespace

from bridge.control.integrations.multisync.follower import Follower
from bridge.control.integrations.multisync.remote import RemoteRole
from bridge.messages import Follow, Steer
from bridge.protocols import multisync
from tests.sequences.test_playing import rgb
from tests.support.card import which
from tests.support.configs import plan, strip
from tests.support.rig import Rig

STEP_S = 0.025
START, STOP, SYNC, OPEN, BLANK = 0, 1, 2, 3, "blank"


def read(data):
    """Return the action, the file, the frame and the seconds."""
    assert data[:4] == b"FPPD" and len(data) == 7 + data[5] + 256 * data[6]
    if data[4] == 3:
        return BLANK, None, 0, 0
    assert (data[4], data[8], data[-1]) == (1, 0, 0)
    return data[7], data[17:-1].decode(), *struct.unpack_from("<If", data, 9)


class FalconPlayer:
    SLOW_S = 0.00016  # each frame: a real one that was left alone lost 250 ms in 40 s

    def __init__(self, files):
        self.files = files
        self.showing = None
        self.file = None
        self.runs = False
        self.has_position = False
        self.frame = 0
        self.skip = 0
        self.period_s = STEP_S
        self.idle_turns = 0
        self.turn_at = 0.0
        self.now = 0.0

    def receive(self, data):
        action, file, frame, seconds = read(data)
        if action == BLANK:
            self.showing = None
        elif action == STOP and file == self.file:
            self.file = None
            self.runs = False
        elif action == OPEN:
            self.file = file
            self.runs = False
        if action in (START, SYNC) and not (self.runs and file == self.file):
            self.file = file
            self.runs = True
            self.frame = frame if action == SYNC else 0
            self.skip = 0
            self.turn_at = self.now
        if action in (OPEN, START, SYNC):
            self.has_position = action == SYNC
        if action == SYNC:
            self.correct(math.floor(seconds / STEP_S + 0.5) if seconds > 0.0001 else frame)

    def correct(self, target):
        ahead = self.frame - target
        if ahead <= -20:
            self.skip = -ahead
            self.period_s = STEP_S
            return
        if ahead < -4:
            self.skip = 4
            ahead += 4
        elif ahead > 2:
            self.skip = -1
            ahead -= 1
        if not ahead or (self.period_s - STEP_S) * ahead < 0:
            self.period_s = STEP_S
        elif abs(ahead) > 1:
            self.period_s = max(self.period_s + ahead * STEP_S / 100, STEP_S - 0.015)

    def wait(self, until):
        self.now = until
        while self.turn_at <= until:
            self.turn_at += self.period_s + self.SLOW_S
            if self.runs and self.frame >= self.files[self.file]:
                self.runs = False
            if self.runs and self.has_position:
                self.showing = (self.file, self.frame)
                self.frame += 1 + self.skip
                self.skip = 0
                self.idle_turns = 0
            elif not self.runs:
                self.period_s = STEP_S
                self.idle_turns += 1
                self.showing = self.showing if self.idle_turns < 7 else None


class EspPixelStick:
    """Its states take no time here, but for the one that matters: it hears no sync while it stops."""

    def __init__(self, files):
        self.files = files
        self.showing = None
        self.file = None
        self.start = 0.0
        self.last_seconds = 0.0
        self.deaf_until = 0.0
        self.now = 0.0

    def receive(self, data):
        action, file, _, seconds = read(data)
        if action in (STOP, BLANK):
            self.deaf_until = self.now + STEP_S if self.file else self.deaf_until
            self.file = None
            self.showing = None if action == BLANK else self.showing
        elif action == START or (action == SYNC and file != self.file and self.now >= self.deaf_until):
            self.file = file
            self.start = self.now - seconds
            self.last_seconds = 0.0
        elif action == SYNC and file == self.file and seconds > self.last_seconds:
            self.last_seconds = seconds
            behind = int(seconds / STEP_S) - int((self.now - self.start) / STEP_S)
            if abs(behind) > 20:
                self.start = self.now - seconds
            elif abs(behind) >= 2:
                self.start -= math.copysign(STEP_S, behind)

    def wait(self, until):
        self.now = until
        frame = int((until - self.start) / STEP_S)
        if self.file and frame >= self.files[self.file]:
            self.file = None
        if self.file:
            self.showing = (self.file, frame)


class Bridge:
    """The real remote and playback, with no process between them."""

    def __init__(self, files=()):
        self.files = list(files)  # by their marks, from 1
        self.rig = Rig(rgb())
        self.zero = self.rig.now
        playing = SimpleNamespace(header=self._header)
        commands = SimpleNamespace(playing=playing, config=SimpleNamespace(plan=plan(strip())))
        self._remote = RemoteRole(commands, Follower())

    @property
    def follower(self):
        return self._remote._follower

    @follower.setter
    def follower(self, follower):
        self._remote._follower = follower

    @property
    def showing(self):
        mark, frame = which(self.rig.wire())
        return (self.files[mark - 1], frame) if mark else None

    @property
    def written(self):
        """The time, the sequence's mark and the frame."""
        return [(at - self.zero, *which(wire)) for at, wire in self.rig.output().writes if at >= self.zero]

    def receive(self, data):
        self.take(multisync.parse(data))

    def take(self, packet):
        try:
            self._remote._request(packet, self.rig.now).send(None)  # nothing in it waits here
        except StopIteration as done:
            self._obey(done.value)

    def wait(self, until):
        if (due_at := self.follower.due_at) <= self.zero + until:
            self.rig.wait(max(due_at - self.rig.now, 0))
            self._obey(self.follower.release(due_at))
        self.rig.wait(max(self.zero + until - self.rig.now, 0))

    async def _header(self, name):
        return self.rig.library.header(name)

    def _obey(self, request):
        playback = self.rig.playback
        if isinstance(request, Follow):
            playback.follow(request.sequence, request.start, self.rig.now)
        elif isinstance(request, Steer):
            playback.steer(request.start)
        elif request:
            playback.unfollow(request.at_once, self.rig.now)
