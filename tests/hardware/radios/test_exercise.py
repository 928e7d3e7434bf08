"""Each trial of a thorough check can fail."""

import time

import numpy as np
import pytest

from hardware.errors import SamplesLostError, SettingRefusedError
from hardware.radios import exercise
from hardware.radios.interface import Radio, RadioInfo, Range, Settings
from hardware.radios.pacing import SampleClock
from tests.support.radios import attached


class Flawed(Radio):
    info = RadioInfo(
        driver="flawed",
        model="Flawed",
        frequency_ranges=(Range(1e6, 1e9),),
        sample_rate_ranges=(Range(1e5, 1e5), Range(2e5, 2e5)),
        gain_range=Range(0, 40),
        defaults=Settings(frequency=1e8, sample_rate=1e5, gain=20),
    )

    def __init__(self, *flaws):
        self.flaws, self.settings, self.old_gain = flaws, self.info.defaults, 20

    def tune(self, settings):
        if "short range" in self.flaws and settings.frequency > 9e8:
            raise SettingRefusedError("frequency", "too high")
        self.old_gain, self.settings = self.settings.gain, settings
        return settings

    def start(self, count):
        self.position, self.clock = 0, SampleClock(self.settings.sample_rate)
        self.old = 20_000 * ("leaky" in self.flaws)
        return time.time()

    def read(self, into):
        if "slow link" in self.flaws and self.settings.sample_rate > 1e5:
            raise SamplesLostError("overflow")
        into = into[:1000]
        gain = self.old_gain if self.position < self.old / 4 else self.settings.gain
        into[:] = np.float32(10 ** ((gain - 50) / 20))
        self.position += len(into)
        self.clock.wait_for(self.position - self.old)
        return len(into)


def verdicts(trial, *flaws):
    return [finding.verdict for finding in trial(Flawed(*flaws))]


def test_an_end_that_is_refused_is_a_fault():
    assert verdicts(exercise.range_ends) == ["ok", "ok"]
    assert verdicts(exercise.range_ends, "short range") == ["ok", "FAULT"]


@pytest.mark.parametrize("name", ["uhd", "plutosdr"])
def test_a_sound_radio_that_advertises_a_little_too_much_has_no_fault(tmp_path, monkeypatch, name):
    monkeypatch.setattr(exercise, "RATE_S", 0.01)
    with attached(name, tmp_path / "log") as each:
        findings = [
            *exercise.sample_rates(each.sensor.radio),
            *exercise.range_ends(each.sensor.radio),
        ]
    assert {finding.verdict for finding in findings} == {"ok", "limit"}


def test_a_rate_that_the_link_cannot_carry_is_a_limit(monkeypatch):
    monkeypatch.setattr(exercise, "SUSTAIN_S", 0.05)
    assert verdicts(exercise.sample_rates, "slow link")[1] == "limit"
    (finding,) = exercise.sustained_rate(Flawed("slow link"))
    assert (finding.result.partition(" for")[0], finding.verdict) == ("100 kHz", "limit")


@pytest.mark.parametrize(("flaws", "verdict"), [((), "ok"), (("leaky",), "FAULT")])
def test_old_samples_show_by_their_time_and_by_their_level(flaws, verdict):
    assert verdicts(exercise.old_samples, *flaws) == [verdict, verdict]


def test_each_gain_step_is_listed_with_its_level():
    findings = list(exercise.gain_steps(Flawed()))
    assert (findings[0].result, findings[-1].result) == (
        "lands on 0 (overall); -50.0 dBFS",
        "lands on 40 (overall); -10.0 dBFS",
    )
