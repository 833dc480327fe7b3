"""Holds the receiver to its scores, on a sample of the referee's traces. `make referee` plays them all."""

from functools import cache
from itertools import cycle

import pytest

from tests.referee.networks import NETWORKS, is_real
from tests.referee.playing import RIGS, play
from tests.referee.scoring import Score
from tests.referee.senders import KINDS, SENDERS

HARD_NETWORKS = ["5% loss", "bunched, 2% in runs", "all at once"]
# On each of those: the % torn and the % shown, with the same traces, of the better of two other receivers.
# One is release 0.2, and the other a prototype with seven rules.
TO_MATCH = {
    "steady": [(0.2, 99.5), (0.2, 100.0), (0.0, 99.6)],
    "changes": [(15.5, 100.0), (2.7, 98.2), (4.3, 99.8)],
    "timing": [(4.4, 99.1), (0.8, 99.8), (0.5, 98.8)],
    "unlocked timers": [(0.0, 100.0), (0.0, 98.9), (0.0, 99.8)],
    "events": [(6.3, 99.2), (1.2, 99.2), (0.3, 99.4)],
    "strides": [(0.0, 99.3), (5.5, 92.0), (0.1, 97.9)],
    "quirks": [(0.0, 99.8), (0.8, 98.8), (0.0, 99.6)],
    "scripts": [(21.6, 100.0), (2.2, 97.4), (5.0, 99.4)],
    "drifting timers": [(0.0, 100.0), (0.0, 99.2), (0.0, 99.9)],
}


@cache
def sample(kind, network):
    """Return the total score of a kind of sender on a network. Each sender and rig plays at least once."""
    names = [name for name, sender in KINDS[kind].items() if is_real(sender, NETWORKS[network])]
    runs = zip(cycle(names), range(max(len(names), len(RIGS))))
    return sum((play(name, network, n % len(RIGS)) for name, n in runs), Score())


@pytest.mark.parametrize(("n", "sender"), list(enumerate(SENDERS)), ids=SENDERS)
def test_on_a_perfect_network_every_frame_is_shown_whole_and_soon(n, sender):
    score = play(sender, "perfect", n % len(RIGS))
    assert (score.torn, score.miscounted) == (0, 0)
    assert score.shown_percent >= 99.5
    assert score.stale_s <= 0.12
    assert score.mean_wait_ms < (15 if SENDERS[sender].clock == "unlocked" else 5)


@pytest.mark.parametrize("network", ["duplicates", "bunched", "late copies", "1% loss", "stalls, 1% loss"])
def test_a_steady_sender_stays_whole_and_its_loss_is_counted(network):
    score = sample("steady", network)
    assert score.torn_percent < 0.1 and score.shown_percent >= 99.5
    assert score.miscounted <= 0.05 * score.lost


@pytest.mark.parametrize("network", ["5% loss", "1% reordered"])
def test_a_steady_sender_hardly_tears_on_a_bad_network(network):
    score = sample("steady", network)
    assert score.torn_percent < 0.5 and score.shown_percent >= 99


@pytest.mark.parametrize(
    "sender", ["stupidArtnet", "stupidArtnet + sync", "script DDP", "xLights DDP + push"]
)
def test_a_steady_sender_seldom_tears_on_the_roughest_network(sender):
    """With these traces, release 0.2 tears up to 0.9 % of the writes."""
    score = sum((play(sender, "rough", seed) for seed in range(600, 600 + len(RIGS))), Score())
    assert score.torn_percent < 0.9


@pytest.mark.parametrize("network", HARD_NETWORKS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_within_a_point_of_the_other_receivers(kind, network):
    torn, shown = TO_MATCH[kind][HARD_NETWORKS.index(network)]
    score = sample(kind, network)
    assert score.torn_percent <= torn + 1 and score.shown_percent >= shown - 1
