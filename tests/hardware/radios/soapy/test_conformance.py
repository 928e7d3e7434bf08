"""What every radio must do, over all nine."""

import contextlib
import time

import numpy as np
import pytest

from actions.recording.dialects import render
from hardware.radios.interface import Settings
from hardware.radios.stream import probe
from tests.support import plain
from tests.support.measuring import measure
from tests.support.radios import BY_NAME, MODELS, attached, recorded_gain

every_radio = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
# A tenth of the rate from the centre, and so on a bin of any transform of 1000 samples.
OFFSET = 0.1


def those(*names):
    return pytest.mark.parametrize("model", [BY_NAME[name] for name in names], ids=names)


@pytest.fixture
def attach(tmp_path):
    with contextlib.ExitStack() as stack:

        def attach(model, keys="", **air):
            stack.close()
            log = tmp_path / "log"
            log.unlink(missing_ok=True)
            return stack.enter_context(attached(model.name, log, keys, **air))

        yield attach


def record(radio, directory, **values):
    values = {"sample_rate": radio.model.rate, "duration_ms": 8} | values
    return measure(radio.sensor, directory, "iq", **values)


def carrier_db(samples, offset=OFFSET):
    """Its level in each run of 1000 samples."""
    rows = plain.rows(samples, 1000)
    return plain.db(np.abs(rows @ np.exp(-2j * np.pi * offset * np.arange(1000)) / 1000) ** 2)


_TRUE_GAINS = {}


def gain_at(attach, model, frequency, gain):
    """Roughly the true gain, so that a test can choose a level that neither clips nor fades."""
    if (key := (model, frequency, gain)) not in _TRUE_GAINS:
        _TRUE_GAINS[key] = _true_gain(attach(model), frequency, gain)
    return _TRUE_GAINS[key]


def _true_gain(radio, frequency, gain):
    model = radio.model
    tuned = Settings(frequency=frequency, sample_rate=model.rate, gain=gain)
    radio.sensor.radio.tune(radio.sensor.radio.info.complete(tuned))
    radio.sensor.radio.start(1)
    return radio.true_gain()


@every_radio
def test_it_opens_and_delivers_samples_at_its_defaults(attach, model):
    radio = attach(model).sensor.radio
    radio.find_defaults()
    settings, stream = probe(radio)
    assert stream.delivered > 0
    assert radio.info.warnings == ()
    assert settings.frequency == pytest.approx(radio.info.defaults.frequency, abs=10)


@every_radio
@pytest.mark.parametrize("choice", range(4), ids=["default", "low", "middle", "high"])
def test_each_step_reads_what_its_recorded_gain_predicts(attach, tmp_path, model, choice):
    gain = (None, *model.gains)[choice]
    at_zero_gain = -12 - max(gain_at(attach, model, hertz, gain) for hertz in model.frequencies)
    tones = {hertz + OFFSET * model.rate: at_zero_gain for hertz in model.frequencies}
    done = record(attach(model, tones=tones), tmp_path, frequency=model.frequencies, gain=gain)
    for recording in done.recordings:
        (capture,) = render(recording, "ntia-2")["captures"]
        expected = at_zero_gain + recorded_gain(model, capture)
        np.testing.assert_allclose(carrier_db(done.data(recording.number)), expected, atol=0.1)
    assert done.warnings == []


@every_radio
def test_no_sample_is_of_an_earlier_tuning_or_gain(attach, tmp_path, model):
    first, second, _ = model.frequencies
    weak, strong = sorted(model.gains[::2], key=lambda g: gain_at(attach, model, first, g))
    radio = attach(
        model, tones={first + OFFSET * model.rate: -12 - gain_at(attach, model, first, strong)}
    )
    for changes in ({"frequency": second, "gain": strong}, {"frequency": first, "gain": weak}):
        assert carrier_db(record(radio, tmp_path, frequency=first, gain=strong).data()).min() > -13
        # Long enough for whatever is left running to fill its buffers.
        time.sleep(0.15)
        assert carrier_db(record(radio, tmp_path, **changes).data()).max() < -20


@every_radio
def test_a_capture_is_unbroken(attach, tmp_path, model):
    radio = attach(model, ramp=1)
    samples = record(radio, tmp_path, duration_ms=300).data()
    assert (len(samples), radio.gaps(samples)) == (round(0.3 * model.rate), 0)


# An Airspy HF+ has a ring of 21 ms, which no argument changes.
@those(*(model.name for model in MODELS if model.name != "airspyhf"))
def test_the_buffers_ride_out_a_stall_of_100_ms(attach, model):
    attached_radio = attach(model, ramp=1)
    radio = attached_radio.sensor.radio
    radio.tune(radio.info.defaults.model_copy(update={"sample_rate": model.rate}))
    samples, filled, stalled = np.empty(round(0.4 * model.rate), np.complex64), 0, False
    radio.start(len(samples))
    while filled < len(samples):
        filled += radio.read(samples[filled:])
        if not stalled:
            time.sleep(0.1)
            stalled = True
    radio.confirm()
    radio.stop()
    # The HackRF's driver can spoil one buffer of a backlog, and its recordings say so.
    assert attached_radio.gaps(samples) <= (2 if model.name == "hackrf" else 0)


@every_radio
@pytest.mark.parametrize(("dbfs", "overload"), [(-8, False), (3, True)])
def test_overload_is_judged_at_the_radios_own_rails(attach, tmp_path, model, dbfs, overload):
    frequency = model.frequencies[0]
    level = dbfs - gain_at(attach, model, frequency, None)
    # Only the Airspy's rails are so low that this level is beyond them.
    level -= 6 * (overload and model.name == "airspy")
    radio = attach(model, tones={frequency + OFFSET * model.rate: level})
    done = record(radio, tmp_path, frequency=frequency)
    assert done.recordings[0].content.captures[0].overload is overload


@those(*(model.name for model in MODELS if model.has_bias_tee))
def test_the_bias_tee_is_on_for_every_step_and_is_recorded(attach, tmp_path, model):
    level = -12 - max(gain_at(attach, model, hertz, None) for hertz in model.frequencies)
    tones = {hertz + OFFSET * model.rate: level for hertz in model.frequencies}
    radio = attach(model, "bias_tee=On", tones=tones, needs_bias=1)
    probe(radio.sensor.radio)
    radio.sensor.radio.rest()
    done = record(radio, tmp_path, frequency=model.frequencies)
    assert all(carrier_db(done.data(number)).min() > -13 for number in (1, 2, 3))
    settings = render(done.recordings[0], "ntia-2")["global"]["bandwatch:radio_settings"]
    assert [value for key, value in settings.items() if key.startswith("bias")] == ["true"]


@those(*(model.name for model in MODELS if not model.has_bias_tee))
def test_a_bias_tee_that_the_driver_lacks_is_a_warning(attach, model):
    info = attach(model, "bias_tee=true").sensor.radio.info
    assert info.warnings == ("bias_tee does nothing: this radio's driver has no bias tee",)
    assert "bias_tee" not in info.applied


@every_radio
def test_behind_a_converter_every_frequency_is_the_antennas(attach, tmp_path, model):
    tuned = model.frequencies[1]
    level = -12 - gain_at(attach, model, tuned, None)
    radio = attach(model, "converter_offset=-9750 MHz", tones={tuned + OFFSET * model.rate: level})
    done = record(radio, tmp_path, frequency=tuned + 9750e6)
    metadata = render(done.recordings[0], "ntia-2")
    assert metadata["captures"][0]["core:frequency"] == pytest.approx(tuned + 9750e6, abs=10)
    assert metadata["global"]["bandwatch:radio_settings"]["converter_offset"] == "-9750000000"
    assert radio.sensor.radio.info.frequency_ranges[0].low >= 9750e6
    assert carrier_db(done.data()).min() == pytest.approx(-12, abs=0.1)


@every_radio
def test_a_recording_states_what_the_driver_cannot_report(attach, tmp_path, model):
    done = record(attach(model), tmp_path)
    assert render(done.recordings[0], "ntia-2")["global"]["bandwatch:radio_unreported"]


@those("uhd", "plutosdr", "lime", "sdrplay", "airspyhf")
def test_a_gap_is_found_however_the_driver_hides_it(attach, tmp_path, model):
    lost = round(0.3 * model.rate)
    radio = attach(model, ramp=1, gaps=1, gap_at=lost, gap_length=lost)
    done = record(radio, tmp_path, duration_ms=500)
    assert radio.gaps(done.data()) == 0
    assert done.recordings[0].content.captures[0].overflows >= 1


@pytest.mark.parametrize(
    ("name", "costly"),
    [
        ("lime", "calibrate"),
        ("sdrplay", "api_init"),
        ("plutosdr", "oscillator"),
        ("bladerf", "enabled"),
    ],
)
def test_a_hop_costs_no_calibration_or_initialisation(attach, tmp_path, name, costly):
    radio = attach(BY_NAME[name])
    record(radio, tmp_path)
    before = len(radio.lines(costly))
    record(radio, tmp_path, frequency=radio.model.frequencies)
    assert len(radio.lines(costly)) == before > 0


@every_radio
def test_a_sweep_reads_every_carrier_as_its_hops_gain_predicts(attach, tmp_path, model):
    # Across the change of band of a bladeRF, a Pluto and an SDRplay.
    middle = {"airspyhf": 100e6, "sdrplay": 1000e6}.get(model.name, 1300e6)
    gain = model.gains[2] if model.name == "plutosdr" else None
    places = middle + model.rate * np.arange(-1.1, 1.2, 0.2)
    level = -24 - max(gain_at(attach, model, hertz, gain) for hertz in places[[0, -1]].tolist())
    radio = attach(model, tones=dict.fromkeys(places.tolist(), level))
    span = {
        "frequency_start": middle - 1.2 * model.rate,
        "frequency_stop": middle + 1.2 * model.rate,
    }
    values = {"sample_rate": model.rate, "resolution_bandwidth": model.rate / 100, "gain": gain}
    done = measure(radio.sensor, tmp_path, "swept_tuned", **span, **values)
    hops = render(done.recordings[0], "ntia-2")["global"]["bandwatch:sweep"]["hops"]
    for place, read in zip(places, done.graph()[0][10::20], strict=True):
        hop = min(hops["frequencies"], key=lambda each: abs(each - place))
        setting = [each for each in hops["gain_settings"] if each["frequency"] <= hop][-1]
        stated = {"core:frequency": hop, "bandwatch:gain_stages": setting["stages"]}
        expected = level + recorded_gain(
            model, stated | {"bandwatch:true_gain": setting.get("true_gain")}
        )
        assert read == pytest.approx(expected, abs=0.3)
    changes = model.name in ("bladerf", "plutosdr")
    assert any(each.startswith("gain_changed") for each in done.warnings) == changes
