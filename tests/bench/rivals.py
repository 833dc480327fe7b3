"""Other Python receivers, and the bare threads that latency and jitter are compared with.

Run as: rivals.py NAME ARGUMENT.
"""

import socket
import sys
import time

GAMMA = [round(255 * (level / 255) ** 2.2) for level in range(256)]
PIXELS = [0] * 170


def paint(data):
    """The usual loop: gamma, and one packed colour for each pixel."""
    for n in range(min(len(data) // 3, 170)):
        PIXELS[n] = GAMMA[data[3 * n]] << 16 | GAMMA[data[3 * n + 1]] << 8 | GAMMA[data[3 * n + 2]]


def sacn(universes):
    from sacn import sACNreceiver

    receiver = sACNreceiver("127.0.0.1")
    for universe in range(1, universes + 1):
        receiver.register_listener("universe", lambda packet: paint(packet.dmxData), universe=universe)
    receiver.start()
    time.sleep(600)


def stupidartnet(universes):
    from stupidArtnet import StupidArtnetServer

    server = StupidArtnetServer()
    for universe in range(universes):
        server.register_listener(universe, callback_function=lambda data: paint(data))
    time.sleep(600)


def wake(frames):
    """Prints when a thread that sleeps in recv sees each fourth packet."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 5568))
        sock.settimeout(None)
        times = [(sock.recv(999), time.monotonic())[1] for _ in range(4 * frames)]
    print(*times[3::4])


def sleep(ticks):
    """Prints when a thread that sleeps to a 40 Hz grid wakes."""
    start = time.monotonic()
    print(
        *[
            time.sleep(max(start + n / 40 - time.monotonic(), 0)) or time.monotonic()
            for n in range(1, ticks + 1)
        ]
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](int(sys.argv[2]))
