import numpy as np
import pytest

from actions.recording.dialects import render
from bandwatch.documents.errors import InvalidInputError
from hardware.errors import RadioError
from hardware.radios.interface import Settings
from hardware.radios.soapy import tuner
from hardware.radios.stream import probe
from tests.support.measuring import measure

TUNING = {"frequency": 100e6, "sample_rate": 2.048e6}


def tune(sensor, **changes):
    return sensor.radio.tune(sensor.radio.info.complete(Settings(**TUNING | changes)))


def spectrum(sensor, directory, **changes):
    values = TUNING | {"detector": "fft_mean_power", "fft_size": 1024, "nffts": 4} | changes
    return measure(sensor, directory, "frequency_domain_detection", **values)


def strongest(measured):
    """The frequency and level of the peak, as a reader of the metadata would find them."""
    (graph,) = render(measured.recordings[0], "ntia-2")["global"]["ntia-algorithm:data_products"]
    (levels,) = measured.graph()
    return graph["x_start"][0] + graph["x_step"][0] * levels.argmax(), levels.max()


def test_the_radio_reports_its_real_ranges(connect):
    info = connect().radio.info
    assert (info.identity, info.firmware) == ("misbehaving:0001", "1.2")
    assert info.frequency_ranges == ((1e6, 6e9),)
    assert info.sample_rate_ranges == ((1e5, 20e6),)
    assert info.gain_range == (0, 60)
    assert info.gain_stages == {"LNA": (0, 40), "VGA": (0, 20)}
    assert not info.simulated


def test_a_carrier_reads_its_frequency_and_level(connect, tmp_path):
    frequency, level = strongest(spectrum(connect("tones=100.3007e6:-20"), tmp_path))
    assert frequency == pytest.approx(100.3007e6, abs=2000)
    assert level == pytest.approx(-20, abs=0.02)


def test_a_step_has_no_trace_of_the_step_before(connect, tmp_path):
    measured = spectrum(connect("tones=100.3e6:-10;199.5e6:-30"), tmp_path, frequency=[1e8, 2e8])
    first, second = (measured.graph(capture=n)[0] for n in (0, 1))
    assert first[512 + 150] == pytest.approx(-10, abs=0.02)
    assert second[512 - 250] == pytest.approx(-30, abs=0.02)
    assert second[512 + 150] < -90


def test_settings_are_applied_in_order_and_never_to_an_open_stream(connect, journal, tmp_path):
    sensor = connect(f"journal={journal},clock_source=external,antenna=RX2,ppm=3")
    spectrum(sensor, tmp_path, frequency=[1e8, 2e8], gain={"lna": 8, "VGA": 2})
    sensor.radio.close()
    stream = "setup activate deactivate close_stream"
    expected = "open clock rate bandwidth antenna gain_mode frequency ppm gain gain"
    assert " ".join(journal.read_text().split()) == f"{expected} {stream} frequency {stream} close"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": 7e9}, "frequency: 7 GHz is outside the radio's 1 MHz to 6 GHz"),
        ({"sample_rate": 21e6}, "sample_rate: 21 MHz is outside the radio's 100 kHz to 20 MHz"),
        ({"gain": 61}, "gain: 61 dB is outside the radio's 0 to 60 dB"),
        ({"gain": {"VGA": 21}}, "gain.VGA: 21 dB is outside the radio's 0 to 20 dB"),
        ({"gain": {"LNAA": 1}}, "gain: no stage 'LNAA'; the radio has LNA, VGA; did you mean"),
        ({"attenuation": 3}, "attenuation: this radio has no such control"),
        ({"reference_level": -20}, "reference_level: this radio has no such control"),
        ({"preamp_enable": True}, "preamp_enable: this radio has no preamplifier"),
    ],
)
def test_a_request_out_of_range_never_reaches_the_driver(connect, journal, changes, message):
    with pytest.raises(InvalidInputError, match=message):
        tune(connect(f"journal={journal}"), **changes)
    assert journal.read_text() == "open\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ignore=frequency", "frequency was set to 433000000, but the radio is at 100000000"),
        ("ignore=rate", "sample_rate was set to 2048000, but the radio is at 1000000"),
        ("ignore=gain", "gain was set to 30, but the radio is at 0"),
        ("ignore=gain_mode", "gain was set to 30, but the radio is at 0"),
        ("ignore=ppm,ppm=0.5", "ppm was set to 0.5, but the radio is at 0"),
        ("ignore=antenna,antenna=RX2", "antenna was set to 'RX2', but the radio is at 'RX1'"),
        ("ignore=clock,clock_source=external", "clock_source was set to 'external', but"),
        ("ignore=bandwidth,bandwidth=5M", "bandwidth was set to 5000000, but the radio is at 2"),
        ("rate_error=0.02", "sample_rate was set to 2048000, but the radio is at 2088960"),
        ("frequency_error=3000", "frequency was set to 433000000, but the radio is at 433003000"),
        ("complain=frequency", "the driver refused a setting: frequency failed"),
        ("raise=rate", "could not tune the radio: rate refused"),
        ("antenna=TX", "no antenna 'TX'; the radio has RX1, RX2"),
        ("clock_source=gpsdo", "no clock_source 'gpsdo'; the radio has internal, external"),
        ("channel=1", "no channel 1; the radio has 1"),
        ("habits=rtl", "habits: must be one of airspy, "),
        ("ppm=high", "ppm: cannot read 'high'"),
    ],
)
def test_a_setting_that_does_not_take_is_an_error(connect, arguments, message):
    with pytest.raises(RadioError, match=message):
        tune(connect(arguments), frequency=433e6)


def test_what_the_radio_really_did_is_recorded_and_computed_with(connect, tmp_path):
    sensor = connect("tones=100.8e6:-20,rate_error=0.008,frequency_error=1900")
    measured = spectrum(sensor, tmp_path, fft_size=16384, nffts=1)
    assert strongest(measured)[0] == pytest.approx(100.8e6, abs=126)
    metadata = render(measured.recordings[0], "ntia-2")
    assert metadata["global"]["core:sample_rate"] == pytest.approx(2.048e6 * 1.008)
    assert metadata["captures"][0]["core:frequency"] == 100_001_900
    assert metadata["captures"][0]["bandwatch:requested"] == TUNING


def test_gain_is_moved_onto_the_steps_that_the_getter_hides(connect):
    assert tune(connect("lna_step=8"), gain={"LNA": 23}).gain == {"LNA": 16, "VGA": 0}


def test_no_stage_keeps_the_gain_of_an_earlier_task(connect):
    sensor = connect()
    tune(sensor, gain=60)
    assert tune(sensor, gain={"VGA": 5}).gain == {"LNA": 0, "VGA": 5}


def test_everything_is_set_again_after_a_setter_has_raised(connect, fault, journal):
    sensor = connect(f"fault_file={fault},journal={journal}")
    tune(sensor)
    fault.write_text("raise")
    with pytest.raises(RadioError):
        tune(sensor, frequency=2e8)
    fault.unlink()
    journal.unlink()
    tune(sensor)
    assert {"rate", "gain_mode", "gain", "frequency"} <= set(journal.read_text().split())


@pytest.mark.parametrize("arguments", ["corr=1,ppm=50", "ppm=50", "corr=1,PPM=50"])
def test_the_ppm_correction_outlasts_a_retune_and_is_not_added_to_the_hertz(
    connect, tmp_path, arguments
):
    sensor = connect(f"{arguments},ppm_error=50,tones=1000.2e6:-20")
    tune(sensor)
    measured = spectrum(sensor, tmp_path, frequency=1e9)
    assert measured.recordings[0].content.captures[0].settings.frequency == 1e9
    # Uncorrected, the carrier would be 50 kHz off.
    assert strongest(measured)[0] == pytest.approx(1000.2e6, abs=2000)


def test_tuning_waits_for_the_oscillator_to_lock(connect, journal):
    tune(connect(f"lock_polls=3,journal={journal}"))
    assert journal.read_text().split()[-5:] == ["gain", "poll", "poll", "poll", "poll"]


def test_an_oscillator_that_never_locks_is_an_error(connect, monkeypatch):
    monkeypatch.setattr(tuner, "LOCK_TIMEOUT_S", 0.01)
    with pytest.raises(RadioError, match="did not lock"):
        tune(connect("lock_polls=1e9"))


@pytest.mark.parametrize(("dbfs", "overload"), [(-0.5, False), (3, True)])
def test_clipping_below_full_scale_is_overload(connect, tmp_path, dbfs, overload):
    sensor = connect(f"tones=100.1234e6:{dbfs}")
    measured = measure(sensor, tmp_path, "iq", duration_ms=5, **TUNING)
    (capture,) = render(measured.recordings[0], "ntia-2")["captures"]
    parts = np.abs(measured.data().view(np.float32)).reshape(-1, 2)
    assert parts.max() < 1
    assert capture["ntia-sensor:overload"] is overload
    assert capture["bandwatch:clipped_samples"] == (parts >= 0.98).any(axis=1).sum()


def test_an_absent_radio_is_named_and_nothing_takes_its_place(connect, fault):
    fault.write_text("gone")
    with pytest.raises(RadioError, match=r"no device matches driver=misbehaving.*plugged in"):
        connect(f"fault_file={fault}")


def test_a_radio_that_fails_to_open_is_released(connect, journal):
    with pytest.raises(RadioError) as failure:
        connect(f"journal={journal},raise=clock,clock_source=external")
    assert "clock refused" in str(failure.value)
    assert journal.read_text().split()[-1] == "close"


@pytest.mark.parametrize(
    ("arguments", "changed"),
    [
        ("ignore=rate", {"sample_rate": 1e6}),
        ("ignore=gain", {"gain": 0}),
        ("raise=gain", {"gain": None}),
        ("ignore=frequency,converter_offset=5e6", {"frequency": 95e6}),
    ],
)
def test_a_default_that_is_refused_gives_way_to_one_that_is_not(connect, arguments, changed):
    radio = connect(arguments).radio
    guessed = radio.info.defaults
    radio.find_defaults()
    assert radio.info.defaults == guessed.model_copy(update=changed)
    assert probe(radio)[1].delivered


def test_a_radio_that_takes_no_frequency_is_not_called_well(connect):
    with pytest.raises(RadioError, match="frequency refused"):
        connect("raise=frequency").radio.find_defaults()
