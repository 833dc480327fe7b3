"""Real loopback sockets, read as one."""

import select
import socket
import time
from contextlib import ExitStack
from itertools import chain

import pytest

from bridge.network import intake as module
from bridge.network.intake import Intake
from bridge.network.sockets import open_udp, size_buffer
from bridge.protocols.common import Protocol
from bridge.protocols.datagram import as_sent
from tests.support import packets as p
from tests.support.process import eventually


@pytest.fixture
def wired(monkeypatch):
    """An intake on three sockets, and a function that sends to the nth."""
    monkeypatch.setattr(module, "DISCARD_S", 60)  # or discarding ends early if this process is held up
    with ExitStack() as ends:
        sockets = {
            ends.enter_context(open_udp(each, "127.0.0.1", 0)): each
            for each in [Protocol.DDP, *[Protocol.SACN] * 2]
        }
        desk = ends.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        for sock in sockets:
            size_buffer(sock, 1 << 20)
        intake = Intake()
        ends.callback(intake.close)
        intake.listen(sockets)

        def send(n, data):
            desk.sendto(data, list(sockets)[n].getsockname())

        def is_stamped_on_arrival():
            """The kernel starts that a moment after the first socket asks for it."""
            send(0, b"x")
            select.select([intake.fd], [], [], 5)
            sent_by = time.monotonic()
            return all(run.last_at < sent_by for run in intake.read()) and not drain(intake)

        eventually(is_stamped_on_arrival)
        yield intake, send


def drain(intake):
    found = []
    while (runs := intake.read()) or intake.has_more:
        found += [as_sent(*fields[2:], length)[0] for run in runs for fields, length in run.datagrams]
    return found


@pytest.mark.parametrize("every", [2, 7, 200])
def test_arrival_order_is_kept_across_sockets_and_batches(wired, every):
    intake, send = wired
    sent = [n.to_bytes(2) for n in range(300)]
    for n, data in enumerate(sent):
        send(0 if n % 11 == 0 else 1 if n % every else 2, data)
    assert drain(intake) == sent


def test_also_when_the_process_is_held_between_looking_and_reading(wired, monkeypatch):
    intake, send = wired
    real, late = module.Batch.read, [(2, b"sync"), (1, b"next")]

    def held(batch):
        while late:
            send(*late.pop(0))
        return real(batch)

    send(1, b"data")
    monkeypatch.setattr(module.Batch, "read", held)
    assert drain(intake) == [b"data", b"sync", b"next"]


def test_a_ddp_packet_of_any_size_is_read_whole(wired):
    intake, send = wired
    sent = [bytes([n]) * size for n, size in enumerate([0, 1, 1450, 1451, 9000, 20])]
    for data in sent:
        send(0, data)
    assert drain(intake) == sent


def test_discarding_stops_at_the_place_in_the_frame_where_reading_had(wired):
    intake, send = wired
    frames = [[p.sacn(universe, b"x", number) for universe in range(1, 101)] for number in range(4)]
    for packet in chain(*frames):
        send(1, packet)
    (run,) = intake.read()
    assert run.count == 128
    assert intake.discard(older_than_s=60) == {Protocol.SACN: 100}
    assert drain(intake) == frames[2][28:] + frames[3]


def test_and_takes_all_if_that_is_too_old(wired):
    intake, send = wired
    for n in range(300):
        send(n % 2, b"old")
    assert intake.discard(older_than_s=-1) == {Protocol.DDP: 150, Protocol.SACN: 150}
    send(0, b"new")
    assert drain(intake) == [b"new"]
