import pytest

from tests.support.driver import load_driver
from tests.support.measuring import bare_sensor


@pytest.fixture
def connect():
    """Opens the misbehaving driver with the given arguments, as a sensor."""
    load_driver()
    opened = []

    def connect(arguments=""):
        opened.append(bare_sensor(f"driver=misbehaving,{arguments}"))
        return opened[-1]

    yield connect
    for sensor in opened:
        sensor.radio.close()


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal"


@pytest.fixture
def fault(tmp_path):
    return tmp_path / "fault"
