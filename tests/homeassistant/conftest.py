import pytest

from tests.support.mosquitto import Broker


@pytest.fixture
def broker(needs, tmp_path):
    broker = Broker(needs("mosquitto", "mosquitto_pub"), tmp_path)
    yield broker
    broker.stop()
