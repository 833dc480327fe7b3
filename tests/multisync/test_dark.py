"""Why a strip is dark while a master plays a file that the bridge lacks."""

from tests.multisync.test_listening import send, stage  # noqa: F401
from tests.support import packets as p
from tests.support.process import eventually

START, STOP = 0, 1


def test_a_missing_file_is_the_reason_only_while_the_master_plays_it(stage):  # noqa: F811
    bridge, master = stage()

    def dark():
        return bridge.status()["strips"][0]["dark"]

    send(master, p.multisync(START, "Carol.fseq"))
    eventually(lambda: dark()["kind"] == "sequence_failed")
    assert "'Carol'" in dark()["text"]
    send(master, p.multisync(STOP, "Carol.fseq"))
    eventually(lambda: dark()["kind"] == "waiting_for_master")


def test_the_file_is_named_through_a_blank_and_when_the_copy_is_too_short(stage):  # noqa: F811
    bridge, master = stage()

    def says(text, *packets):
        send(master, *packets)
        return text in bridge.status()["strips"][0]["dark"]["text"]

    eventually(lambda: says("'Carol'", p.multisync(2, "Carol.fseq", 40, 1), p.MULTISYNC_BLANK))
    eventually(lambda: says("plays 'show.fseq', but", p.multisync(2, "show.fseq", 4000, 100)))
