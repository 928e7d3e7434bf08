"""Any SoapySDR device: open it, describe it, and apply settings that are then read back."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import Field, field_validator

from hardware.documents.model import Document, validate
from hardware.documents.quantities import Count, Milliseconds, Number, PositiveHertz, Text
from hardware.errors import RadioError
from hardware.radios.interface import Radio, RadioInfo, Range, Samples, Settings, nearest_in
from hardware.radios.soapy.binding import logged_errors, soapy
from hardware.radios.soapy.habits import HABITS, Habits
from hardware.radios.soapy.stream import SoapyStream
from hardware.radios.spec import RadioSpec

RATE_TOLERANCE = 0.01
# As a share of the sample rate.
FREQUENCY_TOLERANCE = 0.001
# Analogue filters come in coarse steps.
BANDWIDTH_TOLERANCE = 0.5
GAIN_TOLERANCE_DB = 1.5
PPM_TOLERANCE = 0.05
LOCK_TIMEOUT_S = 1.0


class SoapyOptions(Document):
    """The keys of a radio spec that are ours. The rest go to the driver."""

    antenna: Text | None = None
    bandwidth: PositiveHertz | None = None
    channel: Annotated[Count, Field(ge=0)] = 0
    clock_source: Text | None = None
    habits: Text | None = None
    ppm: Number | None = None
    settle_ms: Annotated[Milliseconds, Field(ge=0, le=2000)] | None = None

    @field_validator("habits")
    @classmethod
    def _check_habits(cls, driver: str) -> str:
        if driver.lower() not in HABITS:
            raise ValueError(f"must be one of {', '.join(HABITS)}")
        return driver.lower()


@contextmanager
def _driver_errors(doing: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, IndexError) as error:
        raise RadioError(f"could not {doing}: {error}") from error


class SoapyRadio(Radio):
    def __init__(self, spec: RadioSpec) -> None:
        ours = {k: v for k, v in spec.arguments.items() if k.lower() in SoapyOptions.model_fields}
        theirs = {k: v for k, v in spec.arguments.items() if k not in ours}
        self._options = validate(SoapyOptions, ours)
        self._habits = HABITS.get(self._options.habits or spec.driver, Habits())
        self._where = (soapy().SOAPY_SDR_RX, self._options.channel)
        self._requested: Settings | None = None
        self._stream: SoapyStream | None = None
        arguments = ",".join(f"{k}={v}" for k, v in {"driver": spec.driver, **theirs}.items())
        with _driver_errors(f"open {arguments}"):
            found = soapy().Device.enumerate(arguments)
            if not found:
                raise RadioError(
                    f"no device matches {arguments}: is it plugged in, and is its SoapySDR "
                    "module installed?"
                )
            self._device = soapy().Device(arguments)
            try:
                self._prepare()
                self.info = self._describe(spec.driver, dict(found[0]))
            except BaseException:
                # The library would hand this same device to the next attempt to open it.
                self._device.close()
                raise
        self._actual = self.info.defaults

    def _prepare(self) -> None:
        device, (direction, channel) = self._device, self._where
        if channel and channel >= (channels := device.getNumChannels(direction)):
            raise RadioError(f"no channel {channel}; the radio has {channels}, counted from 0")
        if source := self._options.clock_source:
            _check_listed("clock_source", source, device.listClockSources())
            device.setClockSource(source)
            _check_selected("clock_source", source, device.getClockSource())
        # Where CORR is listed, the plain calls would add the ppm correction to the hertz.
        self._has_corr = "CORR" in device.listFrequencies(*self._where)
        self._tuner = (*self._where, "RF") if self._has_corr else self._where
        self._stages = {name.upper(): name for name in device.listGains(*self._where)}

    def _describe(self, driver: str, listing: dict[str, str]) -> RadioInfo:
        device, where = self._device, self._where
        facts = listing | dict(device.getHardwareInfo())
        frequencies = _ranges(device.getFrequencyRange(*self._tuner)) or (Range(0, 1e11),)
        rates = _ranges(device.getSampleRateRange(*where)) or (Range(1, 1e10),)
        gain = _ranges([device.getGainRange(*where)])[0] if self._stages else None
        return RadioInfo(
            driver=driver,
            model=f"{device.getDriverKey()} {device.getHardwareKey()}".strip() or driver,
            serial=facts.get("serial") or None,
            firmware=facts.get("fw_version") or facts.get("version"),
            api_version=f"SoapySDR {soapy().getLibVersion()}",
            a2d_bits=self._habits.a2d_bits,
            frequency_ranges=frequencies,
            sample_rate_ranges=rates,
            gain_range=gain,
            gain_stages={
                stage: _ranges([device.getGainRange(*where, name)])[0]
                for stage, name in self._stages.items()
            },
            defaults=Settings(
                frequency=nearest_in(frequencies, 100e6),
                sample_rate=nearest_in(rates, self._habits.sample_rate),
                gain=gain.nearest(round((gain.low + gain.high) / 2)) if gain else None,
            ),
        )

    def tune(self, settings: Settings) -> Settings:
        if settings == self._requested:
            return self._actual
        # Forgotten until all has gone well, so that nothing is skipped after a failure.
        before, self._requested = self._requested, None
        logged_errors.clear()
        rate, gain = self._actual.sample_rate, self._actual.gain
        with _driver_errors("tune the radio"):
            if before is None or before.sample_rate != settings.sample_rate:
                rate = self._set_rate(settings.sample_rate)
                self._set_up_input(rate)
                gain = self._set_gain(settings.gain)
            elif before.gain != settings.gain:
                gain = self._set_gain(settings.gain)
            frequency = self._set_frequency(settings.frequency, rate)
            if before is None and self._options.ppm is not None:
                self._set_correction(self._options.ppm)
            self._await_lock()
        if logged_errors:
            raise RadioError(f"the driver refused a setting: {logged_errors[-1]}")
        self._requested = settings
        self._actual = Settings(frequency=frequency, sample_rate=rate, gain=gain)
        return self._actual

    def _set_rate(self, rate: float) -> float:
        self._device.setSampleRate(*self._where, float(rate))
        actual = self._device.getSampleRate(*self._where)
        return _verified("sample_rate", rate, actual, rate * RATE_TOLERANCE)

    def _set_up_input(self, rate: float) -> None:
        device, where = self._device, self._where
        if width := self._options.bandwidth:
            device.setBandwidth(*where, width)
            _verified("bandwidth", width, device.getBandwidth(*where), width * BANDWIDTH_TOLERANCE)
        elif not self._habits.chooses_bandwidth and (
            widths := _ranges(device.getBandwidthRange(*where))
        ):
            wide_enough = [each for each in widths if each.high >= rate] or list(widths)
            device.setBandwidth(*where, nearest_in(wide_enough, rate))
        if antenna := self._options.antenna:
            _check_listed("antenna", antenna, device.listAntennas(*where))
            device.setAntenna(*where, antenna)
            _check_selected("antenna", antenna, device.getAntenna(*where))
        # Always set: some drivers start with automatic gain while reporting that it is off.
        if device.hasGainMode(*where):
            device.setGainMode(*where, False)

    def _set_gain(self, gain: float | dict[str, float] | None) -> float | dict[str, float] | None:
        if isinstance(gain, dict):
            return {
                stage: self._set_one_gain((*self._where, self._stages[stage]), value)
                for stage, value in gain.items()
            }
        return None if gain is None else self._set_one_gain(self._where, gain)

    def _set_one_gain(self, element: tuple[Any, ...], gain: float) -> float:
        # Moved onto the driver's own steps first, because its getter may echo any value.
        limits = self._device.getGainRange(*element)
        if step := limits.step():
            gain = limits.minimum() + step * math.floor((gain - limits.minimum()) / step + 1e-6)
        elif self._habits.whole_db_gain:
            gain = math.trunc(gain)
        self._device.setGain(*element, float(gain))
        return _verified("gain", gain, self._device.getGain(*element), GAIN_TOLERANCE_DB)

    def _set_frequency(self, frequency: float, rate: float) -> float:
        self._device.setFrequency(*self._tuner, float(frequency))
        actual = self._device.getFrequency(*self._tuner)
        return _verified("frequency", frequency, actual, rate * FREQUENCY_TOLERANCE)

    def _set_correction(self, ppm: float) -> None:
        if self._has_corr:
            self._device.setFrequency(*self._where, "CORR", ppm)
            actual = self._device.getFrequency(*self._where, "CORR")
        else:
            self._device.setFrequencyCorrection(*self._where, ppm)
            actual = self._device.getFrequencyCorrection(*self._where)
        _verified("ppm", ppm, actual, PPM_TOLERANCE)

    def _await_lock(self) -> None:
        if "lo_locked" not in self._device.listSensors(*self._where):
            return
        deadline = time.monotonic() + LOCK_TIMEOUT_S
        while self._device.readSensor(*self._where, "lo_locked").lower() not in ("true", "1"):
            if time.monotonic() > deadline:
                raise RadioError("the local oscillator did not lock")
            time.sleep(0.001)

    def start(self, count: int) -> float:
        # A new stream each time: no other way clears every driver of the last tuning's samples.
        settle_ms = self._options.settle_ms
        rate = self._actual.sample_rate
        with _driver_errors("start the stream"):
            self._stream = SoapyStream(self._device, self._where, self._habits, rate, count)
            try:
                return self._stream.activate(
                    self._habits.settle_ms if settle_ms is None else settle_ms
                )
            except BaseException:
                self.stop()
                raise

    def read(self, into: Samples) -> int:
        if self._stream is None:
            raise RadioError("the stream is not running")
        with _driver_errors("read samples"):
            return self._stream.read(into)

    def confirm(self) -> None:
        if self._stream and self._habits.reports_overflow_late:
            with _driver_errors("read samples"):
                self._stream.discard(1)

    def stop(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            with _driver_errors("stop the stream"):
                stream.close()

    def close(self) -> None:
        try:
            self.stop()
        finally:
            with _driver_errors("close the radio"):
                self._device.close()


def _ranges(ranges: Any) -> tuple[Range, ...]:
    return tuple(Range(each.minimum(), each.maximum()) for each in ranges)


def _check_listed(name: str, choice: str, listed: Sequence[str]) -> None:
    if choice not in listed:
        raise RadioError(f"no {name} {choice!r}; the radio has {', '.join(listed) or 'none'}")


def _check_selected(name: str, requested: str, actual: str) -> None:
    if actual != requested:
        raise RadioError(f"{name} was set to {requested!r}, but the radio is at {actual!r}")


def _verified(name: str, requested: float, actual: float, tolerance: float) -> float:
    if not abs(actual - requested) <= tolerance:
        raise RadioError(f"{name} was set to {requested:.10g}, but the radio is at {actual:.10g}")
    return actual
