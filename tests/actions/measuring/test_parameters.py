import re

import pytest

from actions.registry import find_type
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import validate
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, noise

SIMULATED = simulated_sensor().profile
BARE = array_sensor(noise(10)).profile
SPAN = {"frequency_start": 100e6, "frequency_stop": 120e6}
TIME, SPECTRUM = "time_domain_detection", "frequency_domain_detection"


def plan(action_type, values, profile=SIMULATED):
    return validate(find_type(action_type).parameters, values).plan(profile)


def low_pass(passband, stopband, **more):
    return {"filter": {"passband_edge": passband, "stopband_edge": stopband, **more}}


@pytest.mark.parametrize(
    ("action_type", "values", "message"),
    [
        ("iq", {"frequency": 7e9}, "frequency: 7 GHz is outside the radio's 1 MHz to 6 GHz"),
        ("iq", {"sample_rate": 1e8}, "sample_rate: 100 MHz is outside the radio's 10 kHz to 61.44"),
        ("iq", {"gain": 61}, "gain: 61 dB is outside the radio's 0 to 60 dB"),
        ("iq", {"frequency": [1e8, 2e8], "gain": [1, 2, 3]}, "frequency has 2, gain has 3"),
        ("iq", {"duration_ms": 1e-5}, "duration_ms: is less than one sample, 7.14286e-05 ms"),
        ("iq", {"duration_ms": [3.6e6] * 7}, "over the 21600 s limit"),
        ("iq", {"units": "dBm"}, "IQ samples are amplitudes, in volts"),
        ("iq", low_pass(5e6, 7e6), "filter: the stopband edge must be below half the rate, 7 MHz"),
        ("iq", low_pass(2e6, 1e6), "stopband_edge must be above passband_edge"),
        ("iq", low_pass(1e6, 1e6 + 1, stopband_attenuation=150), "above the limit of 32"),
        ("iq", low_pass(1e6, 1.001e6, type="kaiser"), "above the limit of 16383"),
        ("iq", {"filter": {"feedforward": [1], "feedback": [1, -1]}}, "the filter is unstable"),
        (TIME, {"detector": "rms"}, "detector: should be 'sample_power', 'mean_power'"),
        (TIME, {"count": 10**7, "number_of_samples": 1}, "over the limit of 8388608"),
        (TIME, {"units": "watts", "calibration_adjust": False}, "units needs a calibration"),
        (TIME, {"reference": "the roof"}, "reference: nothing relates the plane 'the roof'"),
        (SPECTRUM, {"fft_size": 4}, "should be greater than or equal to 8"),
        (SPECTRUM, {"window": "bartlett"}, "window: should be 'blackman-harris', 'flattop'"),
        (SPECTRUM, {"fft_size": 2**20}, "nffts: a median over 1048576 bins allows 1 to 128"),
        ("swept_tuned", {"frequency_start": 1e8}, "frequency_start and frequency_stop go together"),
        ("swept_tuned", SPAN | {"frequency_stop": 7e9}, "the radio tunes to 1 MHz to 6 GHz"),
        ("swept_tuned", SPAN | {"frequency_step": 3e7}, "must be at most the span, 20 MHz"),
        ("swept_tuned", SPAN | {"resolution_bandwidth": 1e6}, "must be 51 Hz to 824.741 kHz"),
        ("swept_tuned", SPAN | {"gain": [1, 2]}, "gain is one value for the whole span"),
        ("swept_tuned", SPAN | {"frequency_stop": 1e9, "sample_rate": 1e4}, "limit of 20000"),
        ("channel_statistics", {"nffts": 80_001}, "nffts: the capture holds 80000 transforms"),
        ("channel_statistics", {"duration_ms": 5}, "td_bin_size_ms: must be 7.14286e-05 to 5 ms"),
        ("channel_statistics", {"iir_sb_edge_Hz": 4e6}, "must be above the passband edge, 5 MHz"),
        ("channel_statistics", {"apd_max_bin_dBm": -190}, "must be above the minimum, -180"),
        ("occupancy", SPAN | {"channel_width": 15e6}, "channel_width: must be 1 kHz to 11.2 MHz"),
        ("occupancy", {"threshold": -80, "threshold_margin": 5}, "not both"),
        ("triggered_iq", SPAN | {"frequency": 98e6}, "frequency_stop: must be 91 MHz to 105 MHz"),
        ("triggered_iq", {"pre_trigger_ms": 3000}, "pre_trigger_ms: must be at most 2396 ms"),
        ("triggered_iq", {"averaging_ms": 38}, "averaging_ms: must be at most 37 ms"),
        ("y_factor_cal", {"noise_diode_on": "hot"}, "must be one of antenna, noise_diode_on"),
        ("y_factor_cal", {"cal_source_idx": 1}, "has no preselector.cal_sources[1].enr"),
        ("y_factor_cal", {"filter": {"feedforward": [3]}}, "filter: give edges"),
        ("sync_gps", {}, "this sensor has no GPS"),
    ],
)
def test_the_impossible_is_refused_with_what_is_allowed(action_type, values, message):
    with pytest.raises(InvalidInputError, match=re.escape(message)):
        plan(action_type, values)


@pytest.mark.parametrize(
    "demand", [{"calibration_adjust": True}, {"units": "dBm"}, {"reference": "antenna output"}]
)
@pytest.mark.parametrize("action_type", [TIME, "swept_tuned", "occupancy"])
def test_calibrated_levels_are_refused_without_a_calibration(action_type, demand):
    with pytest.raises(InvalidInputError, match=f"{next(iter(demand))}: needs a calibration"):
        plan(action_type, demand, BARE)


@pytest.mark.parametrize("limit", [51, 824_741])
def test_the_ends_of_a_stated_range_are_accepted(limit):
    assert plan("swept_tuned", {"resolution_bandwidth": limit}).seconds > 0


@pytest.mark.parametrize(
    ("action_type", "values"),
    [
        ("iq", {"duration_ms": [3, 4], "frequency": [1e8, 2e8], "datatype": "ci16_le"}),
        (TIME, {"count": 7, "detector": "m4s_power"}),
        (SPECTRUM, {"nffts": 3, "frequency": [1e8, 2e8]}),
        ("swept_tuned", SPAN),
        ("channel_statistics", {"duration_ms": 25}),
        ("occupancy", {"duration_ms": 10}),
        ("y_factor_cal", {"duration_ms": 5}),
    ],
)
def test_a_plan_knows_the_size_of_the_data(tmp_path, action_type, values):
    done = measure(simulated_sensor(), tmp_path, action_type, **values)
    assert plan(action_type, values).bytes == sum(each.size for each in done.recordings)


def test_a_plan_knows_the_time_and_the_first_tuning():
    planned = plan("iq", {"frequency": [3e8, 2e8], "duration_ms": 1000, "nskip": 7e6})
    assert planned.seconds == pytest.approx(3, abs=0.1)
    assert planned.first_step.settings.frequency == 2e8
