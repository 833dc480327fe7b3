"""A Pi whose pins follow the drivers' stand-ins, read by a sampler that jitters and is interrupted.

The real `Sampler.capture` runs. Its reads, its thread and its sleep are stood in for.
"""

import json
from concurrent.futures import Executor, Future
from functools import lru_cache
from types import SimpleNamespace

import numpy as np

from bridge.cli.selftest import command, measurement, run, sampler
from bridge.outputs import dpi
from bridge.system.host import Host
from tests.support import kms, pio, spidev
from tests.support.cli import cli, saved
from tests.support.machines import WIDE_BUS, machine
from tests.support.ws281x import Library

CHUNK_S, BETWEEN_CHUNKS_S = 0.0002, 0.000006
HAND_OVER_S = 0.000025  # what giving `send` to its thread costs the sampler
START_S = 0.00004, 0.00009  # from `send` to the first tick: rp1-pio.c starts the DMA at once
SAMPLE_S = {3: 0.25e-6, 4: 0.18e-6, 5: 1.1e-6}
SPI_SOURCE_HZ = {3: 250_000_000, 4: 500_000_000, 5: 200_000_000}


def bits(text):
    return np.frombuffer(text.encode(), np.uint8) - ord("0")


class AtOnce(Executor):
    def submit(self, work):
        done = Future()
        done.set_result(work())
        return done


class Board:
    """A fault is planted with `stretch`, `idle_stretch`, or `fault`, which may change each pin's ticks."""

    def __init__(self, monkeypatch, folder, pi, driver, seed=0):
        self.folder, self.pi, self.driver, self.chance = folder, pi, driver, np.random.default_rng(seed)
        self.sample_s, self.interruptions_hz, self.interruption_s = SAMPLE_S[pi], 250, 0.00004
        self.stretch, self.idle_stretch, self.fault = 1, None, lambda pins: pins
        self.jitter = 0.03  # of a read's time
        self.sends_in_the_way = 0  # the share of sends whose thread holds the sampler up as it wakes
        self.now, self.device = 0.0, folder / "device"
        gpiomem = {"dev/gpiomem0": "\0" * 0x30000} if pi == 5 else {"dev/gpiomem": "\0" * 4096}
        self.root = machine(folder, pi, WIDE_BUS | gpiomem | {"proc/sys/kernel/osrelease": "6.12.47+rpt\n"})
        for module in (command, dpi):
            monkeypatch.setattr(module, "Host", lambda: Host(self.root))
        monkeypatch.setattr(run, "Sampler", self._sampler)
        monkeypatch.setattr(sampler, "ThreadPoolExecutor", lambda _: AtOnce())
        monkeypatch.setattr(sampler, "time", SimpleNamespace(sleep=self._sleep))
        monkeypatch.setattr(
            measurement, "time", SimpleNamespace(sleep=lambda _: None, perf_counter=self._clock)
        )
        self.device.touch()
        if driver == "dpi":
            self.kernel = kms.Kernel(monkeypatch, folder, f"pi{pi}")
            self.device = self.kernel.path
        elif driver == "pio":
            self.kernel = pio.Kernel(monkeypatch)
            self._emulated = lru_cache(lambda transfer: self.kernel.run())
        elif driver == "spi":
            self.transfers, self._timed = spidev.record_ioctls(monkeypatch), 0
        else:
            self.library = Library(monkeypatch)

    def output(self, gpio=None):
        settings = {"driver": self.driver} | ({} if gpio is None else {"gpio": gpio})
        settings |= {"allow_console": True} if self.driver == "dpi" else {}
        if self.driver == "spi":
            return settings
        return settings | ({} if self.driver == "ws281x" else {"device": str(self.device)})

    def command(self, strips, *flags, **options):
        return cli("selftest", saved(self.folder, *strips), *flags, **options)

    def test(self, *strips):
        return json.loads(self.command(strips, "--yes", "--json").stdout)["strips"]

    def _sampler(self, register):
        real = object.__new__(sampler.Sampler)
        real._chunk_s = CHUNK_S + BETWEEN_CHUNKS_S
        real._read = self._read
        return real

    def _sleep(self, seconds):
        self._slept_s += seconds + self.chance.uniform(0.00005, 0.00015)

    def _read(self, chunks, begun):
        self._slept_s = 0
        begun()
        pins, tick_ns = getattr(self, f"_{self.driver}")()
        pins, tick_s = self.fault(dict(pins)), tick_ns * self.stretch / 1e9
        size = round(CHUNK_S / self.sample_s)
        steps = self.sample_s * (1 + self.jitter * self.chance.standard_normal(chunks * size, np.float32))
        steps = steps.astype(float)
        steps[::size] += BETWEEN_CHUNKS_S * self.chance.uniform(0.8, 1.2, chunks)
        steps[size - 1] += HAND_OVER_S
        interrupted = self.chance.integers(
            len(steps), size=self.chance.poisson(self.interruptions_hz * chunks * CHUNK_S)
        )
        steps[interrupted] += self.chance.exponential(self.interruption_s, len(interrupted))
        if self.sends_in_the_way and self.chance.random() < self.sends_in_the_way:
            steps[np.searchsorted(steps.cumsum(), steps[:size].sum() + self._slept_s)] += HAND_OVER_S
        at = steps.cumsum()
        start_s = (0.0003, 0.001) if self.driver == "dpi" else START_S  # a scan does not wait for `send`
        began = at[size - 1] + self._slept_s + self.chance.uniform(*start_s)
        ticks = ((at - began) / tick_s).astype(int)
        levels = np.zeros(len(at), np.uint32)
        for gpio, own in pins.items():
            sampled = own[ticks % len(own)] if self.driver == "dpi" else own.take(ticks, mode="clip")
            levels |= sampled.astype(np.uint32) << gpio
        return levels.reshape(chunks, size), np.append(0, at[size - 1 :: size])

    def _clock(self):
        """Each SPI transfer since the last look at it has taken its time on the wire, and a call's."""
        for each in self.transfers[self._timed :]:
            wire_s = len(each.data) * 8 * each.symbol_ns(SPI_SOURCE_HZ[self.pi]) / 1e9
            self.now += wire_s * (self.idle_stretch or self.stretch) + self.chance.uniform(0.00008, 0.00012)
        self._timed = len(self.transfers)
        return self.now

    def _spi(self):
        """At twice the rate, for the clock's sake."""
        last = self.transfers[-1]
        data = np.unpackbits(np.frombuffer(last.data, np.uint8)).repeat(2)
        pins = {10: data, 11: np.arange(len(data)) % 2, 8: np.zeros(len(data), int)}
        resting = {gpio: np.pad(ticks, 1, constant_values=gpio == 8) for gpio, ticks in pins.items()}
        return resting, last.symbol_ns(SPI_SOURCE_HZ[self.pi]) / 2

    def _dpi(self):
        picture = self.kernel.scanned[-1]
        used = int(np.bitwise_or.reduce(picture, None))
        possible = range(4, 28) if self.kernel.bus_bits == 18 else [n + 4 for n in range(24) if used >> n & 1]
        pins = {gpio: bits(self.kernel.levels(gpio, [picture], False)) for gpio in possible}
        pins = {gpio: ticks for gpio, ticks in pins.items() if ticks.any()}
        return pins | {0: np.array([0, 1])}, self.kernel.tick_ns  # GPIO 0 has the pixel clock

    def _pio(self):
        levels, tick_ns = self._emulated(self.kernel.transfers[-1])
        return {gpio: bits(own[-1] + own) for gpio, own in levels.items()}, tick_ns

    def _ws281x(self):
        pins = {gpio: bits("0" + self.library.levels(n)) for n, gpio in enumerate(self.library.gpios) if gpio}
        return pins, self.library.tick_ns(kms.PARENTS_HZ[f"pi{self.pi}"][0])
