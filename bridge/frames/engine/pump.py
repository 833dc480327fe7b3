"""Runs the frame loop on the event loop. The pump owns the timer, and decides when to read and to write.

A *turn* is one pass of the loop: it reads the packets that have arrived, and then writes what is due.

Waking for each packet costs more than all the work on it. So while more packets of a burst are sure to come,
the pump sleeps, and wakes in time to have caught up when the last one arrives.
"""

import asyncio
import math
import time
from collections.abc import Callable

from bridge.frames.engine.show import Answer, Show
from bridge.frames.engine.workload import Workload
from bridge.frames.sources.receiver import Receiver
from bridge.network.intake import Intake
from bridge.system.wakers import Alarm, Bell

TURN_S = 0.006  # the longest that a turn reads before it writes: 96 universes at 100 Mbit/s
REPEAT_TURN_S = 0.015  # the same for the fast path in sources/short_cut.py, which needs a whole burst
# A backlog is read before anything is written, so that the newest frame wins.
LATE_S = 0.005
CATCH_UP_S = 0.05
SHED_FROM_S = 0.045
SHED_TO_S = 0.03
# Periodic work that is nearly due is done early, which saves waking for it.
TICK_S = 0.1
EARLY_S = 0.03

APART_S = 0.002  # packets further apart than this are in different bursts
DENSE_S = 0.0002  # for packets further apart than this, waking for each costs little
ENDLESS_S = 0.02  # a dense burst that lasts longer is taken for a continuous stream
ENDLESS_NAP_S = 0.001
LAST_NAP_S = 0.0003  # a sleep shorter than this is not worth ending early


class BurstPredictor:
    """Predicts the rest of a burst of packets from the size and spacing of the previous burst."""

    def __init__(self) -> None:
        self._first_at = self._last_at = -math.inf
        self._packets = 0
        self._work_s = 0.0
        # The previous burst's size, and its spacing and work for each packet.
        self._usual_packets = 0
        self._usual_spacing_s = 0.0
        self._usual_work_s = 0.0

    def note(self, first_at: float, last_at: float, packets: int, work_s: float) -> None:
        """Record a batch of packets: when the first and last arrived, and how long they took to handle."""
        if first_at - self._last_at > APART_S:
            if self._packets:
                self._usual_packets = self._packets
                self._usual_spacing_s = self._spacing_s
                self._usual_work_s = self._work_s / self._packets
            self._first_at = first_at
            self._packets = 0
            self._work_s = 0.0
        self._last_at = last_at
        self._packets += packets
        self._work_s += work_s

    def read_again_at(self) -> float | None:
        """Return when to read the sockets again, or None if no more packets are worth sleeping for."""
        rest = self._usual_packets - self._packets
        if rest <= 0:
            endless = self._last_at - self._first_at > ENDLESS_S and self._spacing_s < DENSE_S
            return self._last_at + ENDLESS_NAP_S if endless else None
        if self._usual_spacing_s >= DENSE_S:
            return None
        rest_s = rest * self._usual_spacing_s
        return self._last_at + (rest_s if rest_s < LAST_NAP_S else rest_s - rest * self._usual_work_s)

    @property
    def _spacing_s(self) -> float:
        """Return the mean seconds between the packets of the burst (packets sent together) now arriving."""
        return (self._last_at - self._first_at) / max(self._packets - 1, 1)


class Pump:
    def __init__(
        self,
        show: Show,
        receiver: Receiver,
        load: Workload,
        intake: Intake,
        bell: Bell,
        answer: Answer,
        tick: Callable[[float], None],
    ) -> None:
        self._show = show
        self._receiver = receiver
        self._load = load
        self._intake = intake
        self._bell = bell
        self._answer = answer
        self._tick = tick
        self._loop = asyncio.get_running_loop()
        self._alarm = Alarm()
        self._bursts = BurstPredictor()
        self._tick_at = -math.inf
        self._wanted_at = -math.inf  # when the next turn first had work: its deadline or oldest packet
        self._ended_at = math.inf  # when the last turn ended
        self._loop.add_reader(intake.fd, self._turn)
        self._loop.add_reader(self._alarm.fd, self._turn)
        self._loop.add_reader(bell.fd, self._on_bell)
        self._alarm.set(0)

    def close(self) -> None:
        for fd in (self._intake.fd, self._alarm.fd, self._bell.fd):
            self._loop.remove_reader(fd)
        self._alarm.close()

    def _on_bell(self) -> None:
        self._bell.silence()
        self._turn()

    def _turn(self) -> None:
        """Run one pass of the frame loop: read packets, do any periodic work, write, and set the timer."""
        show = self._show
        intake = self._intake
        began = time.monotonic()
        slept_s = self._read(began)
        # Timeouts use the time read up to, so that a stall here is not taken for a sender's silence.
        read_to = intake.read_to
        if began >= self._tick_at - EARLY_S:
            self._tick_at = max(self._tick_at, began) + TICK_S
            self._load.tick(time.monotonic())
            show.tick(read_to)
            self._tick(read_to)
        deadline = min(show.step(read_to, self._answer), self._tick_at)
        self._alarm.set(0 if intake.has_more else deadline)
        ended = time.monotonic()
        self._load.note_turn(
            ended - began - slept_s, ended - max(min(self._wanted_at, began), self._ended_at), ended
        )
        self._wanted_at = deadline
        self._ended_at = ended

    def _read(self, began: float) -> float:
        """Read packets until the sender's burst ends or this loop pass times out. Return the seconds slept.

        A backlog is read to its end if the machine can catch up, and is discarded if the machine is
        overloaded.
        """
        intake = self._intake
        load = self._load
        slept_s = 0.0
        until = began + TURN_S
        catching_up = False
        while self._receive() or intake.has_more:
            now = time.monotonic()
            behind_s = now - intake.read_to
            if self._receiver.holds_packets:
                until = max(until, began + REPEAT_TURN_S)
            if intake.has_more and behind_s > LATE_S:
                if load.is_full(now):
                    if behind_s > SHED_FROM_S:
                        self._shed(now)
                        break
                elif not catching_up:
                    until = now + CATCH_UP_S
                    catching_up = True
            if now >= until:
                if catching_up and intake.has_more:
                    load.note_fell_behind(now)
                break
            again_at = self._bursts.read_again_at()
            if again_at is None:
                if not intake.has_more:
                    break
            elif again_at > now and not (intake.is_backed_up or catching_up):
                time.sleep(max(min(again_at, until, self._show.writer.deadline) - now, 0))
                slept_s += time.monotonic() - now
        return slept_s

    def _receive(self) -> bool:
        """Read the sockets once and pass the packets to the receiver. Return False if there were none."""
        began = time.monotonic()
        taken = 0
        runs = self._intake.read()
        for run in runs:
            taken += self._receiver.receive(run.protocol, run.datagrams, run.count, run.offset)
        if taken:
            self._wanted_at = min(self._wanted_at, runs[0].first_at)
            self._bursts.note(runs[0].first_at, runs[-1].last_at, taken, time.monotonic() - began)
        return bool(runs)

    def _shed(self, now: float) -> None:
        """Discard the backlog of old packets, because more are arriving than the machine can handle.

        Some frames on time are better than all of them late.
        """
        for protocol, count in self._intake.discard(SHED_TO_S).items():
            self._receiver.skip(protocol, count, self._intake.read_to)
        self._load.note_shed(now)
