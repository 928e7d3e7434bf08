"""Apply each setting of a SoapySDR device, and read it back."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hardware.errors import RadioError, SettingRefusedError
from hardware.radios.interface import Range, filter_width, nearest_in
from hardware.radios.soapy.binding import DRIVER_ERRORS, logged_errors, logged_warnings
from hardware.radios.soapy.habits import Habits
from hardware.radios.soapy.options import SoapyOptions

RATE_TOLERANCE = 0.01
# As a share of the sample rate.
FREQUENCY_TOLERANCE = 0.001
# Analogue filters come in coarse steps.
BANDWIDTH_TOLERANCE = 0.5
PPM_TOLERANCE = 0.05
LOCK_TIMEOUT_S = 1.0
_SEARCH_STEP = 1e6


def as_ranges(ranges: Any) -> tuple[Range, ...]:
    return tuple(Range(each.minimum(), each.maximum()) for each in ranges)


class Tuner:
    """Frequencies here are the radio's own, behind any converter."""

    def __init__(
        self, device: Any, where: tuple[int, int], habits: Habits, options: SoapyOptions
    ) -> None:
        self._device = device
        self._where = where
        self._habits = habits
        self._options = options
        # Where CORR is listed, the plain calls would add the ppm correction to the hertz.
        self._has_corr = "CORR" in device.listFrequencies(*where)
        self._oscillator = (*where, "RF") if self._has_corr else where
        self._shows_lock = "lo_locked" in device.listSensors(*where)
        self._shows_reference = "ref_locked" in device.listSensors()
        # When a setting last reached the radio, on the monotonic clock.
        self.changed_at = time.monotonic()

    @contextmanager
    def setting(self, name: str) -> Iterator[None]:
        """Turn whatever the driver raises or logs meanwhile into a refusal of this setting."""
        logged_errors.clear()
        logged_warnings.clear()
        try:
            yield
        except DRIVER_ERRORS as error:
            raise SettingRefusedError(name, f"could not tune the radio: {error}") from error
        self.changed_at = time.monotonic()
        complaints = [*logged_errors, *(logged_warnings if self._habits.warns_of_failure else ())]
        if complaints:
            raise SettingRefusedError(name, f"the driver refused a setting: {complaints[-1]}")

    def set_clock(self) -> None:
        if source := self._options.clock_source:
            _check_listed("clock_source", source, self._device.listClockSources())
            self._device.setClockSource(source)
            _check_selected("clock_source", source, self._device.getClockSource())
            deadline = time.monotonic() + LOCK_TIMEOUT_S
            while self.reference_is_locked() is False and time.monotonic() < deadline:
                time.sleep(0.01)

    @property
    def has_external_reference(self) -> bool:
        return self._options.clock_source not in (None, "internal")

    def reference_is_locked(self) -> bool | None:
        """None if there is no external reference, or the driver cannot tell."""
        if not (self.has_external_reference and self._shows_reference):
            return None
        return _is_true(self._device.readSensor("ref_locked"))

    def set_rate(self, rate: float) -> float:
        with self.setting("sample_rate"):
            self._device.setSampleRate(*self._where, float(rate))
            actual = self._device.getSampleRate(*self._where)
        return _verified("sample_rate", rate, actual, rate * RATE_TOLERANCE)

    def set_up_input(self, rate: float) -> None:
        device, where = self._device, self._where
        with self.setting("bandwidth"):
            if width := self._options.bandwidth:
                device.setBandwidth(*where, width)
                actual = device.getBandwidth(*where)
                _verified("bandwidth", width, actual, width * BANDWIDTH_TOLERANCE)
            elif not self._habits.chooses_bandwidth and (width := self._bandwidth_for(rate)):
                device.setBandwidth(*where, width)
        with self.setting("antenna"):
            if antenna := self._options.antenna:
                _check_listed("antenna", antenna, device.listAntennas(*where))
                device.setAntenna(*where, antenna)
                _check_selected("antenna", antenna, device.getAntenna(*where))
        # Always set: some drivers start with automatic gain while reporting that it is off.
        with self.setting("gain_mode"):
            if device.hasGainMode(*where):
                device.setGainMode(*where, False)

    def _bandwidth_for(self, rate: float) -> float | None:
        if self._habits.filter_widths:
            return filter_width(self._habits.filter_widths, rate)
        widths = as_ranges(self._device.getBandwidthRange(*self._where))
        wide_enough = [each for each in widths if each.high >= rate] or list(widths)
        return nearest_in(wide_enough, rate) if widths else None

    def frequency(self) -> float:
        return float(self._device.getFrequency(*self._oscillator))

    def set_frequency(self, frequency: float, rate: float) -> float:
        with self.setting("frequency"):
            self._device.setFrequency(*self._oscillator, float(frequency))
            actual = self.frequency()
        return _verified("frequency", frequency, actual, rate * FREQUENCY_TOLERANCE)

    def set_correction(self) -> None:
        if (ppm := self._options.ppm) is None:
            return
        with self.setting("ppm"):
            if self._has_corr:
                self._device.setFrequency(*self._where, "CORR", ppm)
                actual = self._device.getFrequency(*self._where, "CORR")
            else:
                self._device.setFrequencyCorrection(*self._where, ppm)
                actual = self._device.getFrequencyCorrection(*self._where)
        _verified("ppm", ppm, actual, PPM_TOLERANCE)

    def await_lock(self) -> None:
        deadline = time.monotonic() + LOCK_TIMEOUT_S
        while self._shows_lock and not _is_true(self._device.readSensor(*self._where, "lo_locked")):
            if time.monotonic() > deadline:
                raise SettingRefusedError("frequency", "the local oscillator did not lock")
            time.sleep(0.001)

    def frequency_ranges(self) -> tuple[Range, ...]:
        advertised = as_ranges(self._device.getFrequencyRange(*self._oscillator))
        inside, limits = self.frequency(), self._habits.search_frequencies
        if limits and limits.holds(inside):
            return (Range(*(self._farthest(inside, end) for end in limits)),)
        return advertised or (Range(0, 1e11),)

    def _farthest(self, accepted: float, end: float) -> float:
        """The frequency nearest to `end` that the radio tunes to, by bisection."""
        refused = trial = end
        while trial != accepted:
            try:
                self.set_frequency(trial, _SEARCH_STEP)
                accepted = trial
            except SettingRefusedError:
                refused = trial
            trial = round((accepted + refused) / 2 / _SEARCH_STEP) * _SEARCH_STEP
            if not min(accepted, refused) < trial < max(accepted, refused):
                break
        return accepted

    def sample_rate_ranges(self) -> tuple[Range, ...]:
        listed = as_ranges(self._device.getSampleRateRange(*self._where))
        if not listed:
            return (Range(1, 1e10),)
        if (anywhere := self._habits.any_rate_in) and all(low == high for low, high in listed):
            ends = [end for each in (anywhere, *listed) for end in each]
            return (Range(min(ends), max(ends)),)
        return listed


def _is_true(reading: str) -> bool:
    return reading.lower() in ("true", "1")


def _check_listed(name: str, choice: str, listed: Sequence[str]) -> None:
    if choice not in listed:
        raise RadioError(f"no {name} {choice!r}; the radio has {', '.join(listed) or 'none'}")


def _check_selected(name: str, requested: str, actual: str) -> None:
    if actual != requested:
        raise RadioError(f"{name} was set to {requested!r}, but the radio is at {actual!r}")


def _verified(name: str, requested: float, actual: float, tolerance: float) -> float:
    if not abs(actual - requested) <= tolerance:
        raise SettingRefusedError.landing(name, requested, actual)
    return actual
