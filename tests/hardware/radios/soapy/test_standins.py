"""The stand-ins have their radios' habits, as plain SoapySDR sees them through the real modules."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from hardware.radios.soapy.binding import soapy
from tests.support.isolated import call
from tests.support.standins.building import SONAMES, load_standins, standin_environment
from tests.support.standins.readings import changes, ramp_gaps, true_state
from tests.support.system import program

RX, TIMEOUT, STREAM_ERROR, OVERFLOW = 1, -1, -2, -4
RATE = 2.5e6
# Bins of 100 Hz, so that every carrier here falls on one.
SIZE = 25_000


class Radio:
    """Tuned to 100 MHz with manual gain, and its stream set up."""

    def __init__(self, driver, **variables):
        os.environ.update(standin_environment(**variables))
        self.device = soapy().Device(f"driver={driver}")
        self.device.setSampleRate(RX, 0, RATE)
        self.device.setGainMode(RX, 0, False)
        self.tune(100e6)
        self.stream = self.device.setupStream(RX, "CF32")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.device.deactivateStream(self.stream)
        self.device.closeStream(self.stream)
        self.device.close()

    def tune(self, frequency):
        self.device.setFrequency(RX, 0, "RF", frequency)

    def set_gains(self, **stages):
        for name, value in stages.items():
            self.device.setGain(RX, 0, name, float(value))

    def start(self):
        self.device.activateStream(self.stream)

    def read_once(self, timeout=5):
        """The return code, and the samples."""
        samples = np.empty(self.device.getStreamMTU(self.stream), np.complex64)
        code = self.device.readStream(
            self.stream, [samples], len(samples), 0, int(timeout * 1e6)
        ).ret
        return code, samples[: max(code, 0)]

    def read(self, count=SIZE):
        parts = []
        while sum(map(len, parts)) < count:
            code, samples = self.read_once()
            assert code > 0 or code == OVERFLOW
            parts.append(samples)
        return np.concatenate(parts)[:count]

    def listen(self):
        self.start()
        return self.read()


def level(samples, offset):
    return 20 * np.log10(abs(np.fft.fft(samples, norm="forward")[round(offset / 100)]))


def state():
    return true_state(os.environ["STANDIN_LOG"])


def fail_with(word):
    Path(os.environ["STANDIN_FAULT_FILE"]).write_text(word)


def run_test(name):
    if "STANDIN_LIBRARY" not in os.environ:
        load_standins()
    globals()[name].body()


def in_new_process(**variables):
    """This process may have loaded the vendors' libraries already."""

    def decorate(body):
        def test(tmp_path):
            files = {"log": tmp_path / "log", "fault_file": tmp_path / "fault"}
            environment = standin_environment(**files, **variables)
            if "library" not in variables:
                del environment["LD_LIBRARY_PATH"]
            call(run_test, body.__name__, wrapper=["timeout", "60"], **environment)

        test.body = body
        return test

    return decorate


@in_new_process(tones="100.3e6:-50")
def test_a_carrier_follows_the_true_gain_and_the_noise_does_not():
    for driver, stages, gain in [
        ("rtlsdr", {"TUNER": 30}, 32.8),
        ("hackrf", {"LNA": 23, "VGA": 11}, 26),
        ("airspy", {"LNA": 5, "MIX": 5, "VGA": 5}, 32.5),
        ("bladerf", {"full": 30}, 30),
    ]:
        with Radio(driver) as radio:
            radio.set_gains(**stages)
            samples = radio.listen()
            assert state()["gain"] == pytest.approx(gain)
            assert level(samples, 300e3) == pytest.approx(gain - 50, abs=0.1)
            noise = np.mean(abs(samples) ** 2) - 10 ** (level(samples, 300e3) / 10)
            assert 10 * np.log10(noise) == pytest.approx(-44, abs=0.3)


@in_new_process(tones="100.3e6:20")
def test_samples_clip_at_each_radios_rails():
    for driver, low, high in [
        ("rtlsdr", -0.995, 0.997),
        ("hackrf", -1.008, 1),
        ("airspy", -0.503, 0.503),
        ("bladerf", -1, 0.9995),
    ]:
        with Radio(driver) as radio:
            parts = radio.listen().real
            assert (parts.min(), parts.max()) == pytest.approx((low, high), abs=1e-3)


@in_new_process(ramp=True)
def test_samples_come_in_order_and_no_faster_than_the_clock():
    for driver in SONAMES:
        with Radio(driver) as radio:
            began = time.monotonic()
            radio.start()
            _, samples = radio.read_once()
            assert time.monotonic() - began >= len(samples) / RATE > 0
            assert not ramp_gaps(samples, driver).size


@in_new_process()
def test_each_module_shows_an_unplugged_radio_in_its_own_way():
    expected = {"rtlsdr": TIMEOUT, "hackrf": TIMEOUT, "airspy": 0, "bladerf": STREAM_ERROR}
    for driver, code in expected.items():
        fail_with("")
        radio = Radio(driver)
        radio.listen()
        fail_with("gone")
        assert code in (radio.read_once(0.1)[0] for _ in range(50))
        radio.device.deactivateStream(radio.stream)
        radio.device.close()
        assert not soapy().Device.enumerate(f"driver={driver}")


@in_new_process(tones="100.3e6:-20,200.5e6:-20")
def test_an_rtlsdr_delivers_old_samples_after_a_retune_and_overflows():
    with Radio("rtlsdr") as radio:
        radio.listen()
        time.sleep(0.06)
        radio.tune(200e6)
        assert level(radio.read(), 300e3) == pytest.approx(-20, abs=0.1)
        time.sleep(1.5)
        assert radio.read_once()[0] == OVERFLOW
        assert level(radio.read(), 500e3) == pytest.approx(-20, abs=0.1)


@in_new_process()
def test_an_rtlsdr_takes_some_settings_and_undoes_others():
    with Radio("rtlsdr") as radio:
        radio.set_gains(TUNER=20)
        radio.device.setGainMode(RX, 0, False)
        radio.device.writeSetting("offset_tune", "true")
        assert (state()["gain"], state()["offset_tuning"]) == (0, 0)
        radio.device.writeSetting("direct_samp", "0")
        assert state()["agc"]
        radio.device.setSampleRate(RX, 0, 1e6)
        assert state()["rate"] == pytest.approx(1_000_000.026, abs=1e-3)
        radio.tune(10e6)
        assert state()["frequency"] == 0
        radio.device.writeSetting("direct_samp", "2")
        assert state()["frequency"] == 10e6
    with Radio("rtlsdr", tuner="e4000") as radio:
        radio.set_gains(TUNER=14)
        radio.set_gains(TUNER=16.5)
        assert state()["gain"] == 14
        with pytest.raises(RuntimeError):
            radio.tune(1200e6)


@in_new_process(tones="100.3e6:-10,101.5e6:-10", image=30, spur="-7e5:-35", dc=-30, alias=1)
def test_a_front_end_has_faults_when_asked():
    with Radio("rtlsdr") as radio:
        samples = radio.listen()
    levels = [level(samples, offset) for offset in (-300e3, -700e3, 0, -1e6)]
    assert levels == pytest.approx([-40, -35, -30, -40], abs=0.3)
    with Radio("rtlsdr", tones="101e6:-10", droop=1) as radio:
        assert level(radio.listen(), 1e6) == pytest.approx(-11.3, abs=0.1)


@in_new_process(library="old", model="v4", tones="100.3e6:-20")
def test_the_old_librtlsdr_mistunes_a_v4_in_silence():
    with Radio("rtlsdr") as radio:
        assert soapy().Device.enumerate("driver=rtlsdr")[0]["product"] == "Blog V4"
        assert radio.device.getFrequency(RX, 0, "RF") == 100e6
        assert level(radio.listen(), 300e3) < -60


@pytest.mark.parametrize("library", ["old", "new"])
def test_only_the_new_librtlsdr_names_the_v4(library):
    folder = standin_environment(library=library)["LD_LIBRARY_PATH"].split(os.pathsep)[0]
    assert (b"Blog V4" in Path(folder, SONAMES["rtlsdr"]).read_bytes()) == (library == "new")


def test_rtl_power_finds_a_carrier():
    command = [program("rtl_power", "rtl-sdr"), "-f", "98M:104M:10k", "-g", "20", "-i", "1", "-1"]
    environment = os.environ | standin_environment(tones="100.3e6:-40")
    output = subprocess.check_output(command, env=environment, text=True, timeout=60)
    hops = [[float(field) for field in line.split(",")[2:]] for line in output.splitlines()]
    low, _, step, _, *powers = max(hops, key=lambda hop: max(hop[4:]))
    assert low + step * np.argmax(powers) == pytest.approx(100.3e6, abs=20e3)


@in_new_process(tones="100.3e6:-50,101.2e6:-50", needs_bias=True)
def test_a_hackrf_filters_and_loses_its_amplifier_and_bias_when_stopped():
    with Radio("hackrf") as radio:
        radio.device.writeSetting("bias_tx", "true")
        radio.set_gains(LNA=24, VGA=0)
        samples = radio.listen()
        assert level(samples, 300e3) == pytest.approx(-26, abs=0.1)
        assert level(samples, 1.2e6) < -50
        radio.set_gains(AMP=14)
        assert state()["gain"] == 38
        radio.device.deactivateStream(radio.stream)
        assert (state()["AMP"], state()["bias_tee"]) == (0, 0)
        assert level(radio.listen(), 300e3) < -60


@in_new_process(ramp=True)
def test_an_airspy_keeps_its_rate_and_drops_samples_in_silence():
    with Radio("airspy") as radio:
        radio.device.setSampleRate(RX, 0, 3e6)
        fail_with("drop")
        radio.start()
        assert ramp_gaps(radio.read(5 * 65536), "airspy").size
        assert ("lost", 65536) in changes(os.environ["STANDIN_LOG"])
        assert state()["rate"] == 10e6


@in_new_process()
def test_a_bladerf_takes_a_gain_only_when_enabled_and_for_one_band():
    device = soapy().Device("driver=bladerf")
    assert state()["agc"]
    device.setGainMode(RX, 0, False)
    device.setGain(RX, 0, 20.0)
    assert device.getGain(RX, 0) == 60
    device.close()
    with Radio("bladerf") as radio:
        radio.device.setGain(RX, 0, 20.0)
        for frequency, gain in [(1.3e9, 37), (1.4e9, 31), (4.1e9, 22)]:
            radio.tune(frequency)
            assert (radio.device.getGain(RX, 0), state()["gain"]) == (20, gain)
        with pytest.raises(RuntimeError):
            radio.tune(50e6)


@in_new_process(ramp=True)
def test_a_bladerf_gives_its_backlog_and_then_an_overflow():
    with Radio("bladerf") as radio:
        radio.start()
        radio.read_once()
        time.sleep(0.2)
        codes, parts = zip(*(radio.read_once() for _ in range(20)), strict=True)
        before = np.concatenate(parts[: codes.index(OVERFLOW)])
        assert len(before) > 14 * 4096
        assert not ramp_gaps(before, "bladerf").size
