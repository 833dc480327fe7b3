"""RDM at a running bridge. The expected bytes are worked out from E1.20's layouts."""

import itertools
import signal
import socket
import struct

import pytest

from tests.support import packets as p
from tests.support.configs import as_yaml, loopback, strip
from tests.support.process import ANSWER_S, eventually
from tests.support.rig import Rig

GET, SET = 0x20, 0x30
INFO, LABEL, MODE, MODE_TEXT, ADDRESS, SLOTS, SLOT, SENSOR, IDENTIFY = (
    *(0x60, 0x82, 0xE0, 0xE1, 0xF0, 0x120, 0x121, 0x201, 0x1000),
)
UNKNOWN, FORMAT, PROTECTED, CLASS, RANGE, SUB_DEVICE = (f"NACK {n}" for n in (0, 1, 4, 5, 6, 9))
STRIPS = """\
  - name: Bühne  # by the door
    chip: WS2811
    pixels: 10
    color_order: RGB
    fixture: {mode: 4, artnet_universe: 291, channel: 11}  # for the desk
  - {name: short, chip: WS2811, pixels: 60, color_order: RGB}
  - {name: long, chip: WS2811, pixels: 400}
  - {name: other, chip: WS2811, pixels: 1, patch: {sacn_universe: 99}}
"""
PORTS = {"fixture": 291, "short": 0, "long": 1}
# A real desk gives up within seconds, and the bridge then forgets it. This one waits for a starved machine.
PATIENT = (
    "from bridge.control.integrations.rdm import responder\nresponder.STALE_S = responder.GIVEN_UP_S = 999"
)


class Desk:
    def __init__(self, bridge, sock):
        self.bridge, self._sock = bridge, sock
        self._transactions = itertools.count()
        self.uids = {name: self.table(port)[0] for name, port in PORTS.items()}

    def send(self, packet):
        self._sock.sendto(packet, ("127.0.0.1", self.bridge.config["inputs"]["artnet"]["port"]))

    def table(self, port):
        self.send(p.arttodrequest(port))
        return self.next_table(port)

    def next_table(self, port):
        reply = self._sock.recv(2000)
        assert (reply[8:14], reply[21] << 8 | reply[23]) == (b"\0\x81\0\x0e\1\1", port)
        assert int.from_bytes(reply[24:26]) == reply[27] == (len(reply) - 28) / 6
        return [reply[at : at + 6] for at in range(28, len(reply), 6)]

    def exchange(self, transaction, which, command, pid, data=b"", **more):
        """Send one request, and return the whole message that answers it."""
        request = bytearray(p.artrdm(PORTS[which], self.uids[which], command, pid, data, **more))
        request[38] = transaction
        request[-2:] = (0xCC + sum(request[24:-2])).to_bytes(2)
        self.send(request)
        message = b"\xcc" + self._sock.recv(2000)[24:]
        assert (message[2], sum(message[:-2])) == (len(message) - 2, int.from_bytes(message[-2:]))
        assert (message[9:16], message[20:23]) == (
            self.uids[which] + bytes([transaction]),
            struct.pack(">BH", command + 1, pid),
        )
        return message

    def ask(self, which, command, pid, data=b"", **more):
        """The reply's data, or why it was refused."""
        message = self.exchange(next(self._transactions), which, command, pid, data, **more)
        if message[16] == 3:
            return message[24:-2] + self.ask(which, command, pid)
        return f"NACK {int.from_bytes(message[24:-2])}" if message[16] else message[24:-2]


@pytest.fixture
def desk_at(start, patched):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.settimeout(ANSWER_S)

        def desk_at(allow_programming=True):
            config = loopback(inputs={"artnet": {"rdm": True, "allow_programming": allow_programming}})
            return Desk(start(config, text=as_yaml(config, STRIPS), command=patched(PATIENT)), sock)

        yield desk_at


def test_what_each_kind_of_strip_says_of_itself(desk_at):
    desk = desk_at()
    assert ({uid[:2] for uid in desk.uids.values()}, len(set(desk.uids.values()))) == ({b"\x7f\xf0"}, 3)
    assert desk.table(2) == []
    footprints = {name: struct.unpack(">HBBHHB", desk.ask(name, GET, INFO)[10:]) for name in PORTS}
    assert footprints == {
        "fixture": (4, 1, 3, 11, 0, 1),
        "short": (180, 1, 1, 1, 0, 1),
        "long": (0, 1, 1, 0xFFFF, 0, 1),
    }
    assert desk.ask("fixture", GET, LABEL) == b"Buhne"
    assert desk.ask("fixture", GET, MODE_TEXT, b"\3") == b"\3\0\x0f15 channels"
    assert desk.ask("long", GET, MODE_TEXT, b"\1") == b"\1\0\x00400 px, 3 universes: read-only"
    assert desk.ask("fixture", GET, SLOTS).hex(" ", 5) == "0000000001 0001000205 0002000206 0003000207"
    assert list(struct.iter_unpack(">HBH", desk.ask("short", GET, SLOTS))) == [
        (n, 0, 0x205 + n % 3) for n in range(180)
    ]
    assert desk.ask("short", GET, SLOT, b"\0\4") == b"\0\4Pixel 2 green"
    desk.bridge.call("PUT", "/api/look", {"color": "#ffffff"})
    amperes = eventually(lambda: (now := desk.bridge.metric("current_amperes", strip="short")) > 1 and now)
    assert desk.ask("short", GET, SENSOR, b"\0") == struct.pack(">B4h", 0, round(amperes * 100), 0, 0, 0)


def test_a_long_reply_is_repeated_for_a_retry_and_ended_by_a_refused_request(desk_at):
    def first_slot(transaction):
        return int.from_bytes(desk.exchange(transaction, "short", GET, SLOTS)[24:26])

    desk = desk_at()
    assert [first_slot(transaction) for transaction in (11, 12, 12, 13)] == [0, 46, 46, 92]
    assert desk.ask("short", GET, 0x0400) == UNKNOWN
    assert first_slot(14) == 0


def test_a_desk_that_has_asked_is_sent_each_table_that_changes_and_no_other(desk_at):
    desk = desk_at()
    desk.bridge.ask("PATCH", "/api/config/strips/short", {"name": "renamed"})
    new = strip("new", fixture={"mode": 4, "artnet_universe": 291, "channel": 101})
    desk.bridge.ask("POST", "/api/config/strips", new | {"patch": {"sacn_universe": 50}})
    old_uid, new_uid = desk.next_table(291)
    assert old_uid == desk.uids["fixture"]
    desk.bridge.ask("DELETE", "/api/config/strips/B%C3%BChne?keep")
    assert desk.next_table(291) == [new_uid]
    desk.bridge.ask("DELETE", "/api/config/strips/new")
    assert desk.next_table(291) == []


def test_what_is_refused_says_why_and_changes_nothing(desk_at):
    desk = desk_at()
    before = desk.bridge.path.read_text()
    for *request, reason in [
        ("fixture", GET, 0x0400, b"", UNKNOWN),
        ("fixture", GET, INFO, b"x", FORMAT),
        ("fixture", SET, INFO, b"", CLASS),
        ("fixture", SET, ADDRESS, b"\1", FORMAT),
        ("fixture", SET, ADDRESS, bytes(2), RANGE),
        ("fixture", SET, ADDRESS, (510).to_bytes(2), RANGE),
        ("short", SET, ADDRESS, (334).to_bytes(2), RANGE),
        ("long", SET, ADDRESS, b"\0\2", RANGE),
        ("fixture", SET, LABEL, b"", PROTECTED),
        ("fixture", SET, MODE, b"\4", RANGE),
        ("fixture", SET, LABEL, b"long", RANGE),
        ("fixture", SET, LABEL, b"a\nb: c", RANGE),
        ("fixture", SET, LABEL, b"\xff", RANGE),
        ("fixture", SET, IDENTIFY, b"\2", RANGE),
    ]:
        assert desk.ask(*request) == reason, request
    assert desk.ask("fixture", GET, INFO, sub_device=1) == SUB_DEVICE
    assert (desk.ask("fixture", SET, LABEL, b"Buhne"), desk.bridge.path.read_text()) == (b"", before)
    desk.bridge.path.write_text(edited := before.replace("pixels: 10", "pixels: 11"))
    assert (desk.ask("fixture", SET, ADDRESS, b"\0\2"), desk.bridge.path.read_text()) == (PROTECTED, edited)


def test_a_set_that_cannot_be_saved_is_not_acknowledged(desk_at):
    desk = desk_at()
    (desk.bridge.path.parent / ".config.yaml.new").mkdir()
    assert (desk.ask("fixture", SET, ADDRESS, b"\0\2"), desk.ask("fixture", GET, ADDRESS)) == (
        PROTECTED,
        b"\0\x0b",
    )


def test_a_set_is_saved_with_the_comments_and_the_uid_outlives_a_rename_and_a_restart(desk_at):
    desk = desk_at()
    for pid, data in ((ADDRESS, (498).to_bytes(2)), (MODE, b"\3"), (LABEL, b"no: #1")):
        assert desk.ask("fixture", SET, pid, data) == b""
    assert desk.ask("fixture", SET, ADDRESS, (499).to_bytes(2)) == RANGE
    assert desk.ask("short", SET, ADDRESS, (333).to_bytes(2)) == b""
    text = desk.bridge.path.read_text()
    assert ("# by the door" in text, "{mode: 15, artnet_universe: 291, channel: 498}" in text) == (True, True)
    desk.bridge.stop(signal.SIGKILL)
    desk.bridge.path.write_text(text.replace("name: long", "name: by hand"))
    desk.bridge.launch()
    assert {name: desk.table(port)[0] for name, port in PORTS.items()} == desk.uids
    assert desk.ask("fixture", GET, LABEL) == b"no: #1"
    desk.send(p.artdmx(0, bytes(332) + b"\7" * 180))
    eventually(lambda: desk.bridge.wire("short") == b"\7" * 180)
    assert [each["patch"]["artnet"][0]["universe"] for each in desk.bridge.status()["strips"][1:3]] == [0, 1]


def test_only_identify_works_without_allow_programming(desk_at):
    desk = desk_at(allow_programming=False)
    for pid, data in ((ADDRESS, b"\0\2"), (MODE, b"\2"), (LABEL, b"x")):
        assert desk.ask("fixture", SET, pid, data) == PROTECTED
    assert (desk.ask("long", SET, IDENTIFY, b"\1"), desk.ask("long", GET, IDENTIFY)) == (b"", b"\1")
    eventually(lambda: any(desk.bridge.wire("long")))
    desk.send(p.artrdm(1, b"\xff" * 6, SET, IDENTIFY, b"\0"))  # to all, so none answers
    assert desk.ask("long", GET, IDENTIFY) == b"\0"
    desk.bridge.call("PUT", "/api/test", {"pattern": "blackout"})
    assert [desk.ask("long", SET, IDENTIFY, each) for each in (b"\1", b"\0")] == [PROTECTED, b""]
    assert desk.bridge.status()["strips"][2]["test"]["pattern"] == "blackout"


def test_a_flood_is_limited_and_costs_no_frame():
    rig = Rig(strip(), inputs={"artnet": {"rdm": True}})
    for number in range(1, 81):
        rig.send(*[p.artrdm(0, bytes(6), GET, INFO)] * 50, p.artdmx(0, [number] * 6, number), then=0.025)
        rig.discovery.rdm._waiting.clear()
    assert (rig.counts().output, 4000 - rig.drops()["rate_limited"]) == (
        80,
        pytest.approx(2000 + 2 * 250, abs=25),
    )


@pytest.mark.parametrize("is_on", [False, True])
def test_it_is_off_until_configured_and_the_poll_reply_says_which(is_on):
    rig = Rig(strip(), inputs={"artnet": {"rdm": is_on}})
    rig.send(p.arttodrequest(0), p.artpoll())
    (reply,) = rig.replies
    assert (bool(reply[23] & 2), bool(reply[213] & 0x80), rig.drops()) == (
        *(is_on, not is_on, {} if is_on else {"ignored": 1}),
    )
