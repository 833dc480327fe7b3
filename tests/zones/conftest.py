import pytest

from tests.support.card import Instant


@pytest.fixture(autouse=True)
def _card(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
