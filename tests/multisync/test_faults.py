"""What the remote says is wrong, with stand-ins for its port and for the actions."""

from types import SimpleNamespace

from bridge.control.actions.errors import Declined, Why
from bridge.control.integrations.multisync.follower import Follower
from bridge.control.integrations.multisync.remote import LocalSequences, RemoteRole
from tests.support.configs import plan, strip


class Shelf:
    """Answers for a sequence's header with `answer`, or raises it."""

    def __init__(self, answer):
        self.answer = answer

    async def header(self, name):
        if isinstance(self.answer, Exception):
            raise self.answer
        return self.answer


async def test_a_lacking_sequence_is_named_until_a_minute_after_the_master_last_played_it():
    copies = LocalSequences(Shelf(Declined(Why.NOT_FOUND, "'carol': there is no such sequence")))
    for now in (0, 60):
        await copies.header("carol.fseq", now)
    await copies.look_again(125)
    assert "'carol'" in copies.fault
    await copies.look_again(140)
    assert copies.fault is None


async def test_a_song_keeps_its_header_while_the_machine_is_short_of_something():
    shelf = Shelf("header")
    copies = LocalSequences(shelf)
    await copies.header("carol.fseq", 0)
    shelf.answer = Declined(Why.DISK, "'carol': no thread can be started")
    assert (await copies.header("carol.fseq", 5), "no thread" in copies.fault) == ("header", True)
    shelf.answer = Declined(Why.NOT_FOUND, "'carol': there is no such sequence")
    assert await copies.header("carol.fseq", 10) is None


async def test_a_refused_master_is_named_only_while_it_is_heard_and_kept_out():
    reports = []
    config = SimpleNamespace(plan=plan(strip(), inputs={"allow": "192.0.2.99"}))
    views = SimpleNamespace(report=lambda _, report: reports.append(report.awaited[0]))
    remote = RemoteRole(SimpleNamespace(config=config, views=views, playing=None), Follower())
    remote.note_refused("192.0.2.2", 100)
    remote._report(150)
    remote._report(170)
    config.plan = plan(strip())
    remote._report(150)
    assert reports == ["packets_refused", "waiting_for_master", "waiting_for_master"]
