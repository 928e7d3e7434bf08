import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from actions.dsp import channel, second_core
from tests.support import plain
from tests.support.signals import block_sizes, busy, cut, quick

SAMPLES = busy(20_000)
POWER = plain.power(SAMPLES.astype(complex))


@quick
@given(block_sizes, st.integers(1, 114), st.integers(1, 20_000), st.integers(1, 20_000))
def test_every_view_is_the_plain_one_wherever_blocks_are_cut(sizes, nffts, time_bin, frame):
    found = channel.analyse(
        cut(SAMPLES, sizes),
        count=len(SAMPLES),
        fft_size=175,
        nffts=nffts,
        bins=range(25, 150),
        time_bin=time_bin,
        frame=frame,
        sample_rate=1e6,
    )
    spectra = plain.power(plain.spectra(SAMPLES.astype(complex), 175))[:nffts, 25:150]
    bins, frames = plain.rows(POWER, time_bin), plain.rows(POWER, frame)
    assert_allclose(found.spectrum.series(["maximum", "mean"]), plain.m4s(spectra)[1:3], rtol=1e-3)
    assert_allclose(found.over_time, [bins.max(1), bins.mean(1)], rtol=1e-5)
    assert_allclose(found.over_frames, [frames.mean(0), frames.max(0)], rtol=1e-5)
    assert (found.peak_power, found.mean_power) == pytest.approx((POWER.max(), POWER.mean()))
    assert found.amplitudes.share_above([1e-3])[0, 0] == pytest.approx(
        np.mean(POWER > 1e-3), abs=1e-4
    )


def test_points_that_do_not_divide_the_frame_still_use_each_sample_once():
    over_frames = np.array([[1.0, 2, 3, 4, 8]])
    assert channel.periodic_frame_power(over_frames, 2).tolist() == [[1, 3], [2, 8], [1.5, 5]]


def test_a_second_core_changes_no_result(monkeypatch):
    threads = set()

    def analyse(warm_up_s):
        monkeypatch.setattr(second_core, "_WARM_UP_S", warm_up_s)
        sizes = {"fft_size": 175, "nffts": 114, "time_bin": 900, "frame": 1100}
        found = channel.analyse(
            cut(SAMPLES, [777]), count=20_000, bins=range(25, 150), sample_rate=1e15, **sizes
        )
        ranked = found.spectrum.series(plain.M4S), found.amplitudes.quantiles([0.1, 0.9])
        return [each.tolist() for each in (*ranked, found.over_time, found.over_frames)]

    def row_powers(*arguments, real=channel.row_powers):
        threads.add(threading.current_thread())
        return real(*arguments)

    monkeypatch.setattr(channel, "row_powers", row_powers)
    alone = analyse(np.inf)
    assert threads == {threading.current_thread()}
    assert analyse(0) == alone
    assert len(threads) == 2


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_on_the_second_core_is_raised(monkeypatch, jobs):
    monkeypatch.setattr(second_core, "_WARM_UP_S", 0)

    def work():
        with second_core.SecondCore(1) as core:
            for job in (lambda: 1 / 0, lambda: None)[:jobs]:
                core.run(job, 0)

    with pytest.raises(ZeroDivisionError):
        work()
