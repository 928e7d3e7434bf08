import threading
import time

import numpy as np
import pytest

from actions.recording.dialects import render
from hardware.errors import RadioError, SamplesLostError
from hardware.radios.soapy import buffers, stream
from hardware.radios.watched import WatchedRadio
from tests.support.driver import ramp_counts
from tests.support.measuring import measure

SETTLING, COUNT = 20_000, 40_000


def record(sensor, directory, **changes):
    values = {"frequency": 1e8, "sample_rate": 2e6, "duration_ms": 20} | changes
    return measure(sensor, directory, "iq", **values)


def assert_unbroken(measured, first=SETTLING):
    np.testing.assert_array_equal(ramp_counts(measured.data()), first + np.arange(COUNT))


def overflows(measured):
    return render(measured.recordings[0], "ntia-2")["captures"][0]["bandwatch:overflows"]


@pytest.mark.parametrize("arguments", ["", "max_read=357", "stutter=1", "habits=uhd,max_read=999"])
def test_short_reads_timeouts_and_zeros_lose_no_sample(connect, tmp_path, arguments):
    measured = record(connect(f"ramp=1,{arguments}"), tmp_path)
    assert_unbroken(measured)
    assert overflows(measured) == 0


def test_the_settling_stretch_and_nskip_are_discarded(connect, tmp_path):
    assert_unbroken(record(connect("ramp=1,settle_ms=2"), tmp_path, nskip=77), first=4077)


@pytest.mark.parametrize(
    "arguments",
    [
        "gap_at=30000",
        "gap_at=100",
        "gap_at=30000,gap_report=corruption",
        "gap_at=30000,gap_report=abrupt",
        "gap_at=30000,gap_report=logged",
        "gap_at=30000,gap_report=never,gap_length=1,habits=uhd",
    ],
)
def test_a_capture_with_a_gap_is_taken_again(connect, tmp_path, arguments):
    measured = record(connect(f"ramp=1,gaps=2,{arguments}"), tmp_path)
    assert_unbroken(measured)
    assert overflows(measured) == 2


def test_an_overflow_reported_after_the_last_read_still_counts(connect, tmp_path):
    # No samples are skipped, so that the timestamps do not give it away.
    sensor = connect("ramp=1,gaps=1,gap_at=59990,gap_length=0,gap_report=late,habits=bladerf")
    assert overflows(record(sensor, tmp_path)) == 1


def test_retries_are_bounded_and_leave_the_radio_usable(connect, fault, journal, tmp_path):
    sensor = connect(f"ramp=1,fault_file={fault},journal={journal}")
    fault.write_text("overflow")
    with pytest.raises(SamplesLostError, match=r"each of 3 attempts .*overflow"):
        record(sensor, tmp_path)
    calls = journal.read_text().split()
    assert calls.count("activate") == calls.count("close_stream") == 3
    fault.unlink()
    assert_unbroken(record(sensor, tmp_path))


def test_a_driver_that_reports_no_loss_is_checked_against_the_clock(connect, tmp_path, monkeypatch):
    monkeypatch.setattr(buffers, "MAX_LAG_S", 0.02)
    sensor = connect("habits=remote,settle_ms=10,gaps=3,gap_report=never,gap_at=5e4,gap_length=3e5")
    with pytest.raises(SamplesLostError, match="fewer samples arrived"):
        record(sensor, tmp_path)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("stall", "stalled or was unplugged"),
        ("zeros", "stalled or was unplugged"),
        ("error", "the stream failed: STREAM_ERROR"),
        ("gone", "the device is gone"),
    ],
)
def test_a_dead_radio_fails_with_the_cause(connect, fault, tmp_path, monkeypatch, word, message):
    monkeypatch.setattr(stream, "STALL_S", 0.05)
    sensor = connect(f"ramp=1,fault_file={fault}")
    fault.write_text(word)
    with pytest.raises(RadioError, match=message):
        record(sensor, tmp_path)
    fault.unlink()
    assert_unbroken(record(sensor, tmp_path))


def test_a_stream_that_does_not_start_is_closed(connect, journal, tmp_path):
    with pytest.raises(RadioError, match="did not start: NOT_SUPPORTED"):
        record(connect(f"refuse_start=1,journal={journal}"), tmp_path)
    assert journal.read_text().split()[-1] == "close_stream"


def test_the_first_sample_is_stamped_after_what_was_discarded(connect, tmp_path):
    sensor = connect("settle_ms=50")
    before = time.time()
    (capture,) = record(sensor, tmp_path, nskip=100_000).recordings[0].content.captures
    assert capture.time.timestamp() >= before + 0.05 + 0.05
    assert capture.time.timestamp() <= time.time()


@pytest.mark.parametrize("array", [np.empty(8, np.complex128), np.empty(16, np.complex64)[::2]])
def test_an_array_that_the_binding_would_corrupt_is_refused(connect, array):
    radio = connect("settle_ms=0").radio
    radio.start(8)
    with pytest.raises(TypeError, match="contiguous complex64"):
        radio.read(array)


def test_a_watched_radio_shows_the_call_that_it_is_in(connect, monkeypatch):
    radio = connect().radio
    watched, seen = WatchedRadio(radio, threading.Event()), []

    def start(count):
        seen.append(watched.call.name)

    monkeypatch.setattr(radio, "start", start)
    watched.start(1)
    assert (seen, watched.call) == (["start"], None)
    with pytest.raises(RadioError, match="not running"):
        watched.read(np.empty(1, np.complex64))
    assert watched.call is None
