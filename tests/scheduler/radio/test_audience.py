from types import SimpleNamespace

import numpy as np
import pytest

from actions.live.analyser import Frame, Scale
from actions.live.view import View
from scheduler.radio.live.audience import KEPT_FRAMES, Audience
from scheduler.radio.messages import Sight
from tests.support.viewing import unpack

SCALE = Scale(View(), 1e8, 1e3, "dBm", None, 3770, 0.03)


@pytest.fixture
def clock():
    return SimpleNamespace(now=100.0)


@pytest.fixture
def audience(clock):
    audience = Audience(monotonic=lambda: clock.now)
    audience.retune(View())
    return audience


def show(audience, peaks=(), levels=None, serial=None, overload=False):
    levels = np.full(1001, -100, np.float32) if levels is None else levels.astype(np.float32)
    for point, level in dict(peaks).items():
        levels[point] = level
    frame = Frame(SCALE, levels, levels.copy(), overload)
    audience.show(Sight(serial or audience.wanted().serial, frame))


def first(audience, after=0, width=2000):
    return next(unpack(audience.messages(after, width)))


@pytest.mark.parametrize("skipped", [3, 2 * KEPT_FRAMES])
def test_a_slow_viewer_gets_the_newest_frame_with_the_bursts_of_all_that_it_skipped(
    audience, skipped
):
    show(audience, {10: -30})
    seen = first(audience)
    show(audience, {500: -61.3}, overload=True)
    for _ in range(skipped):
        show(audience)
    show(audience, {700: -50})
    message = first(audience, seen.stamp)
    assert message.frame["overload"]
    assert message.mean[[10, 500, 700]].tolist() == [-100, -100, -50]
    assert message.maximum[[500, 700]].tolist() == [-61.3, -50]
    assert message.maximum[10] == -100 or skipped > KEPT_FRAMES


def test_a_narrow_screen_keeps_every_peak_in_its_place(audience):
    show(audience, {0: -40, 4: np.nan, 501: -55.5, 1000: -70})
    message = first(audience, width=300)
    assert (message.frame["group"], len(message.mean)) == (4, 251)
    assert {at: level for at, level in enumerate(message.mean) if level != -100} == {
        0: -40,
        125: -55.5,
        250: -70,
    }


def test_the_roughest_noise_stays_small_and_a_signal_in_it_exact(audience):
    noise = 10 * np.log10(np.random.default_rng(1).exponential(size=1001)) - 100
    show(audience, {123: -47.3, 124: np.nan}, noise)
    packed = next(audience.messages(0, 2000))
    (message,) = unpack([packed])
    assert len(packed) < 1500
    assert (message.mean[123], np.isnan(message.mean[124])) == (-47.3, True)
    assert np.abs(message.mean - noise)[125:].max() <= 1


@pytest.mark.parametrize(("round_trip_s", "count"), [(0.005, 10), (0.12, 4), (0.3, 1), (3, 1)])
def test_a_reply_holds_no_more_than_its_link_carries_in_half_a_second(
    audience, clock, round_trip_s, count
):
    after = first(audience, 1).stamp
    clock.now += round_trip_s
    show(audience)
    assert len([show(audience) for _ in audience.messages(after, 1000)]) == count


def test_a_retune_reaches_every_viewer_and_no_frame_of_the_old_view_follows_it(audience):
    old = audience.wanted().serial
    show(audience, {1: -10})
    after = first(audience).stamp
    show(audience, {2: -10})
    new = audience.retune(View(frequency=1e9))
    show(audience, {3: -10}, serial=old)
    told = first(audience, after)
    assert (told.state, told.frame) == ({"serial": new, "view": {"frequency": 1e9}}, None)
    show(audience)
    assert first(audience, after).maximum.max() == -100


def test_a_viewer_who_comes_back_later_sees_the_same_view_but_no_old_picture(audience, clock):
    audience.retune(View(gain=3))
    show(audience)
    after = first(audience).stamp - 2
    clock.now += 5
    assert audience.wanted() is None
    message = first(audience, after)
    assert (message.state["view"], message.frame) == ({"gain": 3}, None)
    assert audience.wanted()


def test_a_viewer_from_before_the_computer_was_restarted_gets_frames(audience):
    show(audience)
    assert first(audience, 10**15).frame
