"""A reply in several parts, for desks that count their transactions and for OLA, which does not."""

from bridge.control.integrations.rdm.responder import LongReplies
from bridge.protocols.rdm import GET, Kind, Pid, Request

UID = b"\x7f\xf0\0\0\0\1"
SLOTS = b"".join(number.to_bytes(2) + bytes(3) for number in range(120))  # 46 rows fit one message


class Desk:
    def __init__(self, replies=None, uid=b"desk 1"):
        self.replies = replies or LongReplies()
        self.uid = uid
        self.now = 100.0

    def ask(self, transaction, after_s=0.01, pid=Pid.SLOT_INFO):
        """Return the first slot of the reply, and whether more is to come."""
        self.now += after_s
        request = Request(UID, self.uid, transaction, 0, GET, pid, b"")
        whole = SLOTS if pid == Pid.SLOT_INFO else bytes(2)
        kind, data = self.replies.resume(UID, request, self.now) or self.replies.begin(
            UID, request, whole, self.now, self.now
        )
        return int.from_bytes(data[:2]), kind is Kind.ACK_OVERFLOW


FIRST, SECOND, LAST = (0, True), (46, True), (92, False)


def test_a_retry_of_any_part_gets_that_part_again():
    desk = Desk()
    for transaction, part in ((255, FIRST), (0, SECOND), (1, LAST)):
        assert [desk.ask(transaction), desk.ask(transaction, after_s=0.5)] == [part, part]
    assert desk.ask(2) == FIRST


def test_a_packet_that_the_network_doubled_skips_nothing():
    desk = Desk()
    asked = [desk.ask(1), desk.ask(1, after_s=-0.001), desk.ask(2), desk.ask(2)]
    assert asked == [FIRST, FIRST, SECOND, SECOND]


def test_a_desk_that_keeps_one_number_for_the_whole_reply_gets_every_part():
    desk = Desk()
    assert [desk.ask(7), desk.ask(7), desk.ask(7, after_s=0.5)] == [FIRST, SECOND, LAST]
    assert [desk.ask(7, after_s=0.5), desk.ask(7), desk.ask(8)] == [FIRST, SECOND, FIRST]


def test_it_starts_over_after_2_s_or_another_request():
    desk = Desk()
    assert [desk.ask(1), desk.ask(2, after_s=1.9), desk.ask(3, after_s=2.1)] == [FIRST, SECOND, FIRST]
    desk.ask(4, pid=Pid.DMX_START_ADDRESS)
    assert desk.ask(5) == FIRST


def test_two_desks_do_not_disturb_each_other():
    one = Desk()
    other = Desk(one.replies, b"desk 2")
    assert [desk.ask(number) for number in (1, 2) for desk in (one, other)] == [FIRST, FIRST, SECOND, SECOND]
