"""What only one radio does."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from actions.recording.dialects import render
from bandwatch.documents.errors import InvalidInputError
from hardware.errors import RadioError, SamplesLostError
from hardware.radios.interface import Range, Settings, describe_hertz
from hardware.radios.stream import Stream, probe
from tests.support.isolated import call
from tests.support.measuring import bare_sensor, measure
from tests.support.radios import attached
from tests.support.standins.building import standin_environment
from tests.support.standins.readings import true_state


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


def captured(radio, **values):
    done = measure(radio.sensor, radio.log.parent, "iq", duration_ms=2, **values)
    return [render(each, "ntia-2")["captures"][0] for each in done.recordings]


def test_an_rtlsdr_records_its_true_step_beside_the_setting(log):
    with attached("rtlsdr", log) as radio:
        (capture,) = captured(radio, gain=30.6)
    assert capture["ntia-sensor:sigan_settings"]["gain"] == 30
    assert capture["bandwatch:true_gain"] == true_state(log)["gain"] == 32.8


@pytest.mark.parametrize(("gain", "step"), [(-1, -1), (10, 9), (33.9, 29), (42, 42)])
def test_an_e4000_is_given_only_the_gains_that_it_takes(log, gain, step):
    with attached("rtlsdr", log, tuner="e4000") as radio:
        (capture,) = captured(radio, gain=gain)
    assert capture["bandwatch:true_gain"] == true_state(log)["gain"] == step


def test_direct_sampling_reaches_7_mhz_and_has_no_gain(log):
    with attached("rtlsdr", log, "Direct_Samp=q-adc") as radio:
        (capture,) = captured(radio, frequency=7.1e6)
        assert radio.sensor.radio.info.frequency_ranges == ((0, 28.8e6),)
    assert (true_state(log)["direct_sampling"], true_state(log)["frequency"]) == (2, 7.1e6)
    assert capture["bandwatch:true_gain"] == 0


def test_a_v4_tunes_to_hf_on_a_library_that_knows_it(log):
    with attached("rtlsdr", log, model="v4") as radio:
        captured(radio, frequency=7.1e6)
    assert true_state(log)["frequency"] == 7.1e6


def opening_error():
    try:
        bare_sensor("driver=rtlsdr")
    except RadioError as error:
        return str(error)
    return None


def test_only_a_v4_is_refused_on_an_old_library():
    refusal = call(opening_error, **standin_environment(library="old", model="v4"))
    assert "Blog V4" in refusal
    assert "install librtlsdr 2.0" in refusal
    assert call(opening_error, **standin_environment(library="old")) is None


@pytest.mark.parametrize(
    ("key", "warning"),
    [
        (
            "direct_smp=2",
            "direct_smp is no key that this driver lists; did you mean 'direct_samp'?",
        ),
        ("bias_tx=true", "bias_tx is no key that this driver lists; did you mean 'biastee'?"),
        ("pmm=3", "pmm is no key that this driver lists"),
        ("biastee=maybe", "biastee=maybe is not applied: write true or false"),
        ("direct_samp=3", "direct_samp=3 is not applied: the choices are 0, 1, 2"),
        ("offset_tune=true", "offset_tune=true is not applied: an R820T tuner has none"),
        ("bias_tee=true,biastee=no", "biastee=false is not applied: biastee=true is given too"),
        ("stream.buflen=1", "stream.buflen is no stream argument that this driver lists; did you"),
    ],
)
def test_a_key_that_does_nothing_is_a_warning_and_the_radio_works(log, key, warning):
    with attached("rtlsdr", log, key) as radio:
        assert captured(radio)
        (said,) = radio.sensor.radio.info.warnings
    assert said.startswith(warning)


def test_a_setting_that_spoils_levels_is_a_warning_on_each_result(log):
    with attached("rtlsdr", log, "digital_agc=true") as radio:
        (warning,) = measure(radio.sensor, log.parent, "iq", duration_ms=2).warnings
    assert warning.startswith("radio_setting: digital_agc is on")


def test_a_hackrf_has_its_amplifier_on_in_every_capture(log):
    with attached("hackrf", log) as radio:
        captures = captured(radio, frequency=[1e8, 2e8], gain={"AMP": 14, "LNA": 23, "VGA": 7})
        assert [value for (value,) in radio.lines("AMP")].count("14") == 2
    assert captures[1]["bandwatch:gain_stages"] == {"LNA": 16, "AMP": 14, "VGA": 6}
    assert captures[1]["bandwatch:true_gain"] == 36


def test_a_hackrf_keeps_the_antenna_powered_between_steps(log):
    with attached("hackrf", log, "bias_tx=true") as radio:
        captured(radio, frequency=[1e8, 2e8, 3e8], sample_rate=15.36e6)
        radio.sensor.radio.rest()
        switched = [value for (value,) in radio.lines("bias_tee")]
    assert switched[switched.index("1") :] == ["1"]


def test_a_bladerfs_commands_are_not_offered_as_settings(log):
    with attached("bladerf", log) as radio:
        info = radio.sensor.radio.info
    assert info.settings
    assert not {"reset", "flash_firmware"} & {each.key for each in info.settings}


@pytest.mark.parametrize("rate", [10e6, 14e6, 15.36e6])
def test_a_usrp_takes_rates_that_it_does_not_list(log, rate):
    with attached("uhd", log) as radio:
        done = measure(radio.sensor, log.parent, "iq", duration_ms=2, sample_rate=rate)
    assert done.recordings[0].content.captures[0].settings.sample_rate == pytest.approx(rate)


@pytest.mark.parametrize(("reference", "locked"), [("present", True), ("absent", False)])
def test_an_unlocked_reference_is_recorded_and_warned_of(log, monkeypatch, reference, locked):
    monkeypatch.setattr("hardware.radios.soapy.tuner.LOCK_TIMEOUT_S", 0.01)
    with attached("uhd", log, "clock_source=external", reference=reference) as radio:
        done = measure(radio.sensor, log.parent, "iq", duration_ms=2)
    assert (
        render(done.recordings[0], "ntia-2")["captures"][0]["bandwatch:reference_locked"] is locked
    )
    assert [each.partition(":")[0] for each in done.warnings] == ["unlocked_reference"] * (
        not locked
    )


def test_a_stock_pluto_states_the_range_that_it_really_has(log):
    with attached("plutosdr", log) as radio:
        assert radio.sensor.radio.info.frequency_ranges == ((325e6, 3800e6),)
        with pytest.raises(InvalidInputError, match=r"outside the radio's 325 MHz to 3\.8 GHz"):
            captured(radio, frequency=100e6)


def test_a_stream_argument_reaches_the_driver_in_its_own_spelling(log):
    with attached("lime", log, "stream.skipcal=yes") as radio:
        captured(radio)
        assert radio.sensor.radio.info.applied["stream.skipCal"] == "true"
        assert radio.lines("calibrate") == []


def test_an_sdrplays_unnamed_stage_takes_the_least_gain_that_each_band_has(log):
    with attached("sdrplay", log) as radio:
        captures = captured(radio, frequency=[30e6, 433e6, 1500e6], gain={"IFGR": 40})
    assert [each["bandwatch:gain_stages"]["RFGR"] for each in captures] == [6, 9, 8]


@pytest.mark.parametrize(
    ("name", "rate", "analogue"),
    [("sdrplay", 4e6, 1.536e6), ("sdrplay", 1e6, 600e3), ("hackrf", 10e6, 9e6), ("uhd", 4e6, 4e6)],
)
def test_the_usable_width_follows_the_analogue_filter(log, name, rate, analogue):
    with attached(name, log) as attached_radio:
        radio = attached_radio.sensor.radio
        radio.tune(radio.info.complete(Settings(frequency=100e6, sample_rate=rate)))
        assert radio.info.usable_width(rate) == pytest.approx(0.8 * analogue)
    if name == "hackrf":
        assert true_state(log)["filter"] == analogue


def test_many_ranges_make_a_short_message():
    rates = [Range(16e6 / n, 16e6 / n) for n in range(1, 257)]
    assert describe_hertz(rates, 7e6) == "256 choices from 62.5 kHz to 16 MHz; the nearest is 8 MHz"


def test_an_rtlsdr_runs_between_hops_and_still_gives_no_old_sample(log):
    with attached("rtlsdr", log, tones={100.24e6: -35}) as attached_radio:
        radio, powers = attached_radio.sensor.radio, []
        radio.expect_hops(True)
        for hop in range(20):
            radio.tune(radio.info.defaults.model_copy(update={"frequency": 100e6 + hop % 2 * 5e6}))
            with Stream(radio, 2.4e6, 2400) as stream:
                powers.append(np.abs(np.concatenate(list(stream))) ** 2)
            # A reader that is late finds a backlog of the tuning before.
            time.sleep(0.02 * (hop % 4 == 0))
        radio.expect_hops(False)
        starts = attached_radio.lines("stream").count(["1"])
        assert true_state(log)["stream"] == 0
    assert np.max(powers[1::2]) < 0.01 < np.min(powers[::2])
    assert starts < 10


def frozen_capture(name, log, stall_s, hopping):
    """The gaps in a capture during which every thread stood still, or None if it was refused."""
    with attached(name, Path(log), ramp=1) as attached_radio:
        radio, rate = attached_radio.sensor.radio, 2.4e6
        radio.expect_hops(hopping)
        radio.tune(radio.info.defaults.model_copy(update={"sample_rate": rate}))
        freeze = f"kill -STOP {os.getpid()}; sleep {stall_s}; kill -CONT {os.getpid()}"
        try:
            with Stream(radio, rate, round(0.4 * rate)) as stream:
                subprocess.run(["sh", "-c", freeze], check=True)
                return attached_radio.gaps(np.concatenate(list(stream)))
        except SamplesLostError:
            with Stream(radio, rate, round(0.4 * rate)) as stream:
                list(stream)
            return None


@pytest.mark.parametrize(
    ("name", "hopping"), [("rtlsdr", False), ("rtlsdr", True), ("hackrf", False)]
)
def test_a_loss_beneath_the_driver_shows_on_the_hosts_clock(log, name, hopping):
    assert call(frozen_capture, name, str(log), 0.5, hopping) is None


def test_a_stall_that_the_transfers_ride_out_is_no_loss(log):
    assert call(frozen_capture, "rtlsdr", str(log), 0.06, False) == 0


def test_a_drained_stream_stamps_a_keyed_carrier_on_time(log):
    rate, period_s = 1e6, 0.2
    with attached("hackrf", log, "bias_tee=true", tones={100.1e6: "-50:100:200"}) as attached_radio:
        radio = attached_radio.sensor.radio
        radio.tune(radio.info.defaults.model_copy(update={"sample_rate": rate}))
        # Halfway through the first buffer, which takes 131 ms to fill.
        time.sleep(0.06)
        with Stream(radio, rate, round(1.2 * period_s * rate)) as stream:
            is_on = np.abs(np.concatenate(list(stream))) > 0.12
    rose_at = stream.first_sample_at.timestamp() + np.argmax(is_on[1:] & ~is_on[:-1]) / rate
    assert abs((rose_at + period_s / 2) % period_s - period_s / 2) < 0.02


def test_a_hackrf_keeps_the_antenna_powered_across_rates_and_probes(log):
    with attached("hackrf", log, "bias_tee=true") as radio:
        for rate in (4e6, 14e6):
            probe(radio.sensor.radio)
            radio.sensor.radio.rest()
            captured(radio, sample_rate=rate, gain={"AMP": 14})
            assert (true_state(log)["rate"], true_state(log)["gain"]) == (rate, 14)
        switched = [value for (value,) in radio.lines("bias_tee")]
    assert switched[switched.index("1") :] == ["1"]
