from datetime import UTC, datetime

import pytest

from capabilities.hardware_state import Peripherals, SwitchState
from hardware.gps import Position


def seen(temperature=20.0, diode=False, fault=None, latitude=50.0, second=0):
    readings = {"temperature": temperature, "diode": diode}
    fixed_at = datetime(2030, 1, 1, second=second, tzinfo=UTC)
    return Peripherals(
        switches=(SwitchState(name="relay", fault=fault, readings=readings),),
        position=Position(latitude=latitude, longitude=8.0, fixed_at=fixed_at),
    )


@pytest.mark.parametrize("change", [{"temperature": 20.7}, {"latitude": 50.0001}, {"second": 5}])
def test_a_flicker_is_not_worth_a_write(change):
    assert not seen(**change).differs_much_from(seen())


@pytest.mark.parametrize(
    "change", [{"temperature": 21.5}, {"diode": True}, {"fault": "silent"}, {"latitude": 50.001}]
)
def test_a_real_change_is(change):
    assert seen(**change).differs_much_from(seen())
