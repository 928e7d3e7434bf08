import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwatch.documents.errors import SensorError
from hardware.errors import SamplesLostError
from hardware.radios.stream import Stream
from tests.support import plain
from tests.support.signals import ArrayRadio, noise, quick


def drain(radio, count, skip=0):
    with Stream(radio, 1e5, count, skip) as stream:
        return np.concatenate(list(stream)), stream


@quick
@given(st.integers(50, 20_000), st.integers(1, 40_000), st.integers(0, 20_000))
def test_short_reads_give_exactly_the_samples_asked_for(loop, count, skip):
    samples, stream = drain(ArrayRadio(noise(loop), 1e5), count, skip)
    expected = np.resize(noise(loop), skip + count)[skip:]
    np.testing.assert_array_equal(samples, expected)
    assert stream.mean_power == pytest.approx(plain.power(expected).mean(), rel=1e-5)
    started = datetime.fromtimestamp(1_700_000_000, UTC)
    assert stream.first_sample_at == started + timedelta(seconds=skip / 1e5)


def test_a_sample_clips_once_whichever_part_reaches_the_rail():
    samples = np.array([0.97 + 0.97j, 0.99, -0.99j, 1 - 1j, 0], np.complex64)
    assert drain(ArrayRadio(samples, 1e5), 5)[1].clipped == 3


@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_samples_that_are_not_numbers_are_refused(value):
    with pytest.raises(SensorError, match="not finite"):
        drain(ArrayRadio(np.array([0, value, 0], np.complex64), 1e5), 3)


class LateReporter(ArrayRadio):
    stopped = False

    def confirm(self):
        raise SamplesLostError("overflow")

    def stop(self):
        self.stopped = True


def test_a_gap_reported_after_the_last_read_spoils_the_capture():
    radio = LateReporter(noise(100), 1e5)
    with pytest.raises(SamplesLostError):
        drain(radio, 100)
    assert radio.stopped


def test_leaving_early_ends_the_reader_and_stops_the_radio():
    radio, threads = LateReporter(noise(10_000), 1e5), set(threading.enumerate())
    with Stream(radio, 1e5, 10**12) as stream:
        first = next(iter(stream))
    assert radio.stopped
    assert radio.position <= 5 * len(first)
    assert set(threading.enumerate()) <= threads


def test_a_caller_that_stops_early_still_hears_of_a_gap_reported_one_read_late():
    class LateRadio(ArrayRadio):
        reads = 0

        def read(self, into):
            self.reads += 1
            if self.reads == 2:
                raise SamplesLostError("late")
            return super().read(into)

    stream = Stream(LateRadio(noise(2**14), 1e5), 1e5, 10**6)
    with pytest.raises(SamplesLostError, match="late"), stream:
        next(iter(stream))
