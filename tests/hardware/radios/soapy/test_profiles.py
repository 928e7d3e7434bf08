"""The test driver's profiles have the habits of the real modules. No Bandwatch radio is used."""

import time

import numpy as np
import pytest

from hardware.radios.soapy.binding import soapy
from tests.support.driver import load_driver, ramp_counts

RX = (1, 0)
OVERFLOW = -4
TUNINGS = {
    "uhd": (1e6, 433e6),
    "plutosdr": (1e6, 433e6),
    "lime": (1e6, 433e6),
    "sdrplay": (2e6, 433e6),
    "airspyhf": (192e3, 100e6),
}


class Receiver:
    def __init__(self, arguments, journal):
        self.device = soapy().Device(f"driver=misbehaving,journal={journal},{arguments}")
        self.journal = journal

    def start(self, **arguments):
        self.stream = self.device.setupStream(RX[0], "CF32", [0], arguments)
        return self.device.activateStream(self.stream)

    def restart(self):
        self.device.deactivateStream(self.stream)
        self.device.activateStream(self.stream)

    def read(self, count=1000):
        samples = np.zeros(count, np.complex64)
        result = self.device.readStream(self.stream, [samples], count, timeoutUs=200_000)
        return result, samples[: max(result.ret, 0)]

    def level(self):
        return 10 * np.log10(np.mean(np.abs(self.read()[1]) ** 2))

    def noted(self, line):
        return self.journal.read_text().splitlines().count(line)


@pytest.fixture
def receiver(tmp_path):
    load_driver()
    opened = []

    def receiver(profile, arguments="", tuned=True):
        opened.append(Receiver(f"profile={profile},{arguments}", tmp_path / f"{len(opened)}"))
        device = opened[-1].device
        if tuned:
            rate, frequency = TUNINGS[profile]
            device.setSampleRate(*RX, rate)
            device.setFrequency(*RX, frequency)
            device.setGainMode(*RX, False)
        return opened[-1]

    yield receiver
    for radio in opened:
        radio.device.close()


@pytest.mark.parametrize(
    ("profile", "gains", "true_gain"),
    [
        ("uhd", {"PGA": 20.7}, 20),
        ("plutosdr", {"PGA": 20.7}, 20),
        ("lime", {"TIA": 8, "LNA": 20, "PGA": -2}, 16),
        ("sdrplay", {"IFGR": 30, "RFGR": 2}, -23),
        ("airspyhf", {"RF": -14}, -12),
    ],
)
def test_a_tone_follows_the_true_gain(receiver, profile, gains, true_gain):
    radio = receiver(profile, f"tones={TUNINGS[profile][1] + 5e4}:{-20 - true_gain}")
    for name, gain in gains.items():
        radio.device.setGain(*RX, name, gain)
    radio.start()
    assert radio.level() == pytest.approx(-20, abs=0.1)
    assert radio.noted(f"true_gain {true_gain}")


@pytest.mark.parametrize("profile", TUNINGS)
@pytest.mark.parametrize("cause", ["argument", "lateness"])
def test_lost_samples_are_reported_or_hidden(receiver, profile, cause):
    radio = receiver(profile, "ramp=1" + (",gaps=1,gap_at=3000" if cause == "argument" else ""))
    radio.start(bufferLength="50000")
    reads = [radio.read()]
    time.sleep(0.4 if cause == "lateness" else 0)
    reads += [radio.read(20_000) for _ in range(12)]
    counts = ramp_counts(np.concatenate([samples for _, samples in reads]))
    assert np.diff(counts).max() > 1
    reported = any(result.ret == OVERFLOW for result, _ in reads)
    assert reported == (profile not in ("plutosdr", "lime"))


@pytest.mark.parametrize("profile", ["uhd", "plutosdr", "lime", "sdrplay"])
def test_old_samples_come_after_a_retune(receiver, profile):
    radio = receiver(profile, "tones=433.1e6:0,num_recv_frames=1024")
    radio.start()
    radio.read()
    time.sleep(0.02)
    radio.device.setFrequency(*RX, 440e6)
    assert radio.level() > -40
    for _ in range(50):
        radio.read(20_000)
    assert radio.level() == pytest.approx(-70, abs=1)


def test_a_usrp_changes_its_clock_for_an_unlisted_rate(receiver):
    device = receiver("uhd", tuned=False).device
    rates = device.listSampleRates(*RX)
    assert (len(rates), max(rates), 10e6 in rates) == (256, 16e6, False)
    device.setSampleRate(*RX, 10e6)
    assert (device.getSampleRate(*RX), device.getMasterClockRate()) == (10e6, 40e6)


def test_only_a_usrp_s_board_knows_of_a_missing_reference(receiver):
    device = receiver("uhd", "reference=absent").device
    device.setClockSource("external")
    assert device.readSensor("ref_locked") == "false"
    assert device.readSensor(*RX, "lo_locked") == "true"


def test_a_usrp_keeps_samples_over_a_stop(receiver):
    radio = receiver("uhd")
    radio.start()
    time.sleep(0.01)
    stopped = radio.device.getHardwareTime()
    radio.restart()
    assert radio.read()[0].timeNs < stopped


def test_a_pluto_refuses_in_silence(receiver):
    device = receiver("plutosdr", tuned=False).device
    device.setFrequency(*RX, 100e6)
    device.setGain(*RX, 30)
    device.setGain(*RX, 73)
    assert (device.getFrequency(*RX), device.getGain(*RX)) == (2.4e9, 30)


def test_a_stopped_pluto_returns_nothing(receiver):
    radio = receiver("plutosdr")
    radio.start(bufflen="4096")
    assert (radio.read(9000)[0].ret, radio.device.getStreamMTU(radio.stream)) == (4096, 65536)
    radio.device.deactivateStream(radio.stream)
    assert radio.read()[0].ret == 0
    radio.device.closeStream(radio.stream)
    assert radio.noted("oscillator off")


def test_a_lime_calibrates_on_activation_after_a_named_retune(receiver):
    radio = receiver("lime")
    radio.start()
    radio.device.setFrequency(*RX, 500e6)
    radio.restart()
    assert radio.noted("calibrate") == 1
    radio.device.setFrequency(*RX, "RF", 600e6)
    radio.restart()
    assert radio.noted("calibrate") == 2
    assert radio.read()[0].timeNs == 0
    radio.device.closeStream(radio.stream)
    radio.start(skipCal="true")
    assert (radio.noted("calibrate"), radio.noted("stream_arguments skipCal=true")) == (2, 1)


def test_an_sdrplay_keeps_what_it_had(receiver):
    device = receiver("sdrplay", tuned=False).device
    device.setFrequency(*RX, 3e9)
    device.setSampleRate(*RX, 1.5e6)
    device.setGain(*RX, "IFGR", 20)
    assert device.getGainMode(*RX)
    assert (device.getFrequency(*RX), device.getSampleRate(*RX)) == (200e6, 2e6)
    assert device.getGain(*RX, "IFGR") == 50


def test_an_sdrplay_counts_activations(receiver):
    radio = receiver("sdrplay", "tones=433.1e6:0,needs_bias=1")
    radio.start()
    assert radio.level() < -65
    radio.device.writeSetting("biasT_ctrl", "true")
    radio.restart()
    assert radio.level() == pytest.approx(-30, abs=0.1)
    radio.device.closeStream(radio.stream)
    assert (radio.noted("api_init"), radio.noted("api_uninit")) == (1, 0)


def test_an_sdrplay_s_filter_is_narrower_than_its_rate(receiver):
    radio = receiver("sdrplay", "tones=434.5e6:0")
    radio.device.setSampleRate(*RX, 4e6)
    radio.start()
    assert radio.device.getBandwidth(*RX) == 1.536e6
    assert radio.level() < -60


def test_an_airspy_hf_hides_its_steps_and_echoes_any_rate(receiver):
    radio = receiver("airspyhf", tuned=False)
    assert radio.device.getGainMode(*RX)
    assert radio.device.getGainRange(*RX).step() == 0
    assert radio.device.getGainRange(*RX, "RF").step() == 6
    radio.device.setSampleRate(*RX, 500e3)
    radio.start()
    assert (radio.device.getSampleRate(*RX), radio.noted("true_rate 768000")) == (500e3, 1)


def test_the_plain_driver_has_a_bias_tee_when_asked(receiver):
    radio = receiver("", "settings=1", tuned=False)
    radio.device.writeSetting("biastee", "true")
    assert [setting.key for setting in radio.device.getSettingInfo()] == ["biastee"]
    assert (radio.device.readSetting("biastee"), radio.noted("biastee true")) == ("true", 1)
