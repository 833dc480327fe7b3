"""A sound card that is only a clock, with a listener on its output; and a listener on a strip's."""

import os
import socket
import subprocess
import threading
import time
import wave
from contextlib import contextmanager

import numpy as np

from tests.support import fseq
from tests.support.process import eventually
from tests.support.timing import receive

RATE = 48_000
BEAT_S, STEP_MS = 0.5, 25
CLICK_SAMPLES = 96


def click_track(path, seconds):
    """Write a WAV with a click on every beat. Each is louder than the last, in rounds of 16."""
    samples = np.zeros(int(seconds * RATE), "<i2")
    for beat, at in enumerate(range(0, len(samples), int(BEAT_S * RATE))):
        samples[at : at + CLICK_SAMPLES] = 8000 + 1000 * (beat % 16)
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(samples.tobytes())


def flashes(seconds, music=""):
    """Return a sequence whose first pixel is lit on every beat, and whose second has the frame's number."""
    beat = round(BEAT_S * 1000 / STEP_MS)
    numbers = range(round(seconds * 1000 / STEP_MS))
    frames = [bytes([255 * (n % beat == 0), 0, 0, 1, *divmod(n, 256)]) for n in numbers]
    return fseq.fseq(frames, "zstd", step_ms=STEP_MS, block_frames=40, trailer=music.encode() + b"\0")


def _samples(chunks):
    sound = b"".join(data for _, data in chunks)
    return np.frombuffer(sound, "<i2", len(sound) // 2)


class Card:
    """PulseAudio with a null sink, whose monitor is recorded."""

    def __init__(self, env):
        self.env = env
        self.chunks = []  # when each came, and its samples

    def listen(self, stream):
        while data := os.read(stream.fileno(), 1 << 16):
            self.chunks.append((time.monotonic(), data))

    def take_peak(self):
        """Wait for a sound to come and to end. Return its peak as a share of full scale, and forget it."""

        def whole_sound():
            samples = _samples(list(self.chunks))
            return samples.any() and not samples[-RATE // 2 :].any() and samples.max() / 32768

        peak = eventually(whole_sound)
        self.chunks.clear()
        return peak

    def clicks(self):
        """Return when each click was heard, and its place in its round of 16."""
        chunks = list(self.chunks)
        samples = _samples(chunks)
        ends_s = np.cumsum([len(data) / 2 / RATE for _, data in chunks])
        lateness = np.array([at for at, _ in chunks]) - ends_s
        loud = np.flatnonzero(samples[:-CLICK_SAMPLES] > 4000)  # a click that is still coming has no level
        found = []
        for first in loud[np.diff(loud, prepend=-RATE) > RATE // 10]:
            # The chunk that was read soonest gives the true time. One that was read late may hold 0.7 s.
            near = (ends_s > first / RATE - 0.25) & (ends_s < first / RATE + 0.75)
            level = np.median(samples[first + 24 : first + 72])
            found.append((first / RATE + lateness[near].min(), round((level - 8000) / 1000)))
        return found


@contextmanager
def sound_card(folder):
    folder.mkdir()
    own = {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder), "PULSE_SERVER": f"unix:{folder}/socket"}
    modules = [
        f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        f"module-null-sink sink_name=card norewinds=1 rate={RATE} channels=1 format=s16le",
    ]
    server = [
        "pulseaudio",
        "-n",
        "--exit-idle-time=-1",
        "--use-pid-file=no",
        *(f"--load={m}" for m in modules),
    ]
    recorder = ["parec", "--device=card.monitor", "--latency-msec=5", f"--rate={RATE}", "--channels=1"]
    card, env = Card(own), os.environ | own
    with subprocess.Popen(server, env=env, stderr=subprocess.DEVNULL) as pulse:
        try:
            eventually(
                lambda: "card" in subprocess.getoutput(f"pactl -s {own['PULSE_SERVER']} list short sinks")
            )
            with subprocess.Popen(recorder, env=env, stdout=subprocess.PIPE) as parec:
                listener = threading.Thread(target=card.listen, args=[parec.stdout])
                listener.start()
                try:
                    eventually(lambda: len(card.chunks) > 20)
                    yield card
                finally:
                    parec.kill()
                    listener.join()
        finally:
            pulse.kill()


class Node:
    """Takes the frames of a `ddp` output on loopback."""

    def __init__(self, sock):
        self.output = {"driver": "ddp", "host": "127.0.0.1", "port": sock.getsockname()[1]}
        self.frames = []  # when each came, its number, and whether it is a flash
        self._socket = sock

    def listen(self):
        """Note each new frame with the kernel's time for it, as this thread may read it late."""
        wall_clock_lead = min(-time.monotonic() + time.time() for _ in range(5))  # a stall only adds
        while True:
            at, _, packet = receive(self._socket)
            if not packet:
                return
            number = int.from_bytes(packet[14:16])
            if packet[13] and (not self.frames or self.frames[-1][1] != number):
                self.frames.append((at - wall_clock_lead, number, bool(packet[10])))

    def flashes(self):
        """Return when each flash was written, and its place in its round of 16."""
        return [(at, round(number * STEP_MS / 1000 / BEAT_S) % 16) for at, number, lit in self.frames if lit]


@contextmanager
def node():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        sock.setsockopt(socket.SOL_SOCKET, 35, 1)  # SO_TIMESTAMPNS
        made = Node(sock)
        listener = threading.Thread(target=made.listen)
        listener.start()
        try:
            yield made
        finally:
            sock.sendto(b"", sock.getsockname())
            listener.join()


def gaps_ms(card, node, since):
    """Return by how much each flash since that time came after the click of the same beat."""
    clicks = card.clicks()
    return [
        round(1000 * float(at - heard_at), 1)
        for at, beat in node.flashes()
        for heard_at, heard_beat in clicks
        if at > since and beat == heard_beat and abs(at - heard_at) < 1
    ]
