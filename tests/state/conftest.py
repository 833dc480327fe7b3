import itertools

import pytest

from tests.support.configs import as_yaml, loopback
from tests.support.forks import Forked, Forker


@pytest.fixture(scope="module")
def forker():
    forker = Forker()
    yield forker
    forker.close()


@pytest.fixture
def fork(forker, tmp_path):
    """Starts a bridge on the YAML that follows `strips:`, and ends it after the test."""
    bridges, numbers = [], itertools.count()

    def fork(strips, **inputs):
        config, folder = loopback(inputs=inputs), tmp_path / f"bridge{next(numbers)}"
        config["http"]["announce"] = False
        folder.mkdir()
        bridges.append(Forked(forker, config, folder, text=as_yaml(config, strips)))
        return bridges[-1]

    yield fork
    for bridge in bridges:
        bridge.stop()
        assert "Traceback" not in bridge.log
