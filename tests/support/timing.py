"""What keeps a busy machine out of the tests that are timed against real programs."""

import os
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress

import pytest

_SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 33, 35


@pytest.fixture
def priority():
    """Raise the priority of the test and of all that it starts, if the user may.

    Music and MultiSync are timed by the control process, which lowers itself by 10. It stays that far below
    the frames, but no longer has to share its time equally with the machine's background jobs.
    """
    before = os.getpriority(os.PRIO_PROCESS, 0)
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, before - 10)
    yield
    os.setpriority(os.PRIO_PROCESS, 0, before)


def stamp_arrivals(sock):
    """Have the kernel time a socket's packets, and keep them all until they are read. This needs root."""
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 25)


def receive(sock):
    """Return the next packet's arrival by the wall clock, its sender and its data. See `stamp_arrivals`."""
    data, ((_, _, stamp),), _, (sender, *_) = sock.recvmsg(2000, 99)
    seconds, nanoseconds = struct.unpack("ll", stamp)
    return seconds + nanoseconds / 1e9, sender, data


@contextmanager
def repeating(send, period_s=0.1):
    """Call `send` again and again on a thread, so that a console does not fall silent while a test waits."""
    done = threading.Event()
    end = time.monotonic() + 600

    def repeat():
        send()
        while not done.wait(period_s) and time.monotonic() < end:
            send()

    (thread := threading.Thread(target=repeat)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
