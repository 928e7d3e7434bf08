import numpy as np
import pytest

from tests.support.measuring import measure
from tests.support.signals import array_sensor


@pytest.mark.parametrize(
    ("amplitude", "finding"),
    [(0.1, "-20.0 dBFS at 100 MHz"), (1, "0.0 dBFS at 100 MHz, overloaded")],
)
def test_the_finding_is_the_detail(tmp_path, amplitude, finding):
    done = measure(array_sensor(np.full(99, amplitude, np.complex64)), tmp_path, "monitor_sigan")
    assert (done.detail, done.recordings) == (f"Array is healthy: {finding}", [])
