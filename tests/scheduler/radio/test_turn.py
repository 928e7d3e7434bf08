"""The radio child's side of the live view, in this process and by a clock that retunes move."""

from types import SimpleNamespace

import pytest

from actions.live.analyser import Frame
from actions.live.view import View
from hardware.errors import CancelledError, RadioError, SamplesLostError
from hardware.radios import watched
from hardware.radios.simulated import SimulatedRadio
from hardware.radios.soapy.stream import SoapyStream
from scheduler.radio.child import Child
from scheduler.radio.live import turn as turns
from scheduler.radio.messages import Look, RadioReport, Sight, TuneAhead
from tests.support.system import need_soapy

WIDE = View(frequency=3e9, span=5e9)
AHEAD = TuneAhead("iq", {"frequency": 5.9e9})


@pytest.fixture
def bench(service, monkeypatch):
    bench = SimpleNamespace(now=0, retune_s=0, tunings=[], reports=[], happen=lambda: None)
    tune = SimulatedRadio.tune

    def slowly(radio, settings):
        bench.now += bench.retune_s
        bench.tunings.append(settings.frequency)
        bench.happen()
        return tune(radio, settings)

    def look(view, **when):
        bench.turn = turns.Turn(Look(1, view, **when), lambda: bench.now)
        bench.tunings.clear()
        bench.child._obey(bench.turn)
        return [each.seen for each in bench.reports if isinstance(each, Sight)]

    monkeypatch.setattr(SimulatedRadio, "tune", slowly)
    monkeypatch.setattr(watched, "time", SimpleNamespace(monotonic=lambda: bench.now))
    monkeypatch.setattr(turns, "FRAME_S", 0)
    monkeypatch.setattr(turns, "RETRY_S", 0)
    bench.child = Child(SimpleNamespace(send=bench.reports.append), service.options)
    bench.child._ensure_open()
    bench.look = look
    return bench


@pytest.mark.parametrize("retune_s", [0.25, 1.5])
def test_a_slow_radio_in_a_vast_sweep_is_tuned_for_the_next_task_in_time(bench, retune_s):
    bench.retune_s = retune_s
    bench.look(WIDE, until=5, then=AHEAD)
    assert bench.tunings[-1] == 5.9e9
    assert 5 - 2 * retune_s < bench.now <= 5


def test_another_order_ends_a_sweep_within_the_hop(bench):
    bench.happen = lambda: len(bench.tunings) == 20 and bench.turn.interrupted.set()
    (frame,) = bench.look(WIDE, then=AHEAD)
    assert len(bench.tunings) == 20
    assert 0 < frame.progress < 0.02


def test_a_fault_of_the_radio_closes_it_as_in_a_task(bench):
    def fail():
        raise RadioError("unplugged")

    bench.happen = fail
    assert bench.look(View(), then=AHEAD) == ["unplugged"]
    assert (type(bench.reports[-1]), bench.reports[-1].fault) == (RadioReport, "unplugged")
    assert bench.child._station.radio is None


def test_lost_samples_are_reported_and_then_it_tries_again(bench, monkeypatch):
    confirmed = []

    def confirm(radio):
        confirmed.append(radio)
        if len(confirmed) <= 3:
            raise SamplesLostError("overflow")
        bench.turn.interrupted.set()

    monkeypatch.setattr(SimulatedRadio, "confirm", confirm)
    problem, frame = bench.look(View())
    assert "samples were lost" in problem
    assert isinstance(frame, Frame)


def test_a_stream_that_is_unsure_of_a_gap_stops_waiting_when_the_radio_is_wanted():
    need_soapy()
    device = SimpleNamespace(setupStream=lambda *_: None, getStreamMTU=lambda _: 100)
    habits = SimpleNamespace(reports_overflow_late=False)
    stream = SoapyStream(device, (0, 0), habits, 1e3, SimpleNamespace(arguments={}, queued=100), {})
    # The second buffer comes far later than its samples are due.
    for now in (0.1, 5):
        stream._arrivals.add(100, now, was_awaited=True)
    with pytest.raises(CancelledError):
        stream.confirm(lambda: True)
