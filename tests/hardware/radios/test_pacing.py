import pytest

from hardware.errors import SamplesLostError
from hardware.radios.pacing import SampleClock


def clock_at(*times):
    slept = []
    return SampleClock(1000, iter(times).__next__, slept.append), slept


def test_samples_wait_for_their_time_on_a_grid_that_does_not_drift():
    clock, slept = clock_at(50, 50.1, 51.2, 51.3)
    for sample in (500, 1000, 1500):
        clock.wait_for(sample)
    assert slept == pytest.approx([0.4, 0.2])


def test_samples_left_unread_for_over_a_second_are_lost():
    clock, _ = clock_at(50, 51.6)
    with pytest.raises(SamplesLostError):
        clock.wait_for(500)
