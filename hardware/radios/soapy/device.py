"""Any SoapySDR device as a Radio: the order in which it is set up, tuned, started and stopped."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hardware.errors import RadioError, SamplesLostError, SettingRefusedError
from hardware.radios.interface import Radio, Readback, Samples, Settings
from hardware.radios.soapy import rtlsdr
from hardware.radios.soapy.binding import driver_errors, soapy
from hardware.radios.soapy.buffers import Buffering
from hardware.radios.soapy.description import alternatives, describe
from hardware.radios.soapy.driver_settings import DriverSettings
from hardware.radios.soapy.gains import Gains
from hardware.radios.soapy.habits import HABITS, Flush, Habits
from hardware.radios.soapy.opening import open_device
from hardware.radios.soapy.options import SpecKeys
from hardware.radios.soapy.stream import SoapyStream
from hardware.radios.soapy.tuner import Tuner
from hardware.radios.spec import RadioSpec

# A stream that runs between hops is started again this often, before the two clocks drift apart.
RUN_S = 1.0
UNLOCKED = "the radio is not locked to its external reference, so frequencies may be some ppm off"


class SoapyRadio(Radio):
    def __init__(self, spec: RadioSpec) -> None:
        keys = SpecKeys.of(spec.arguments)
        self._options = keys.ours
        kind = keys.ours.habits or spec.driver
        self._habits = HABITS.get(kind, Habits())
        self.slow = self._habits.slow
        self._where = (soapy().SOAPY_SDR_RX, keys.ours.channel)
        self._requested: Settings | None = None
        self._stream: SoapyStream | None = None
        self._count = 1
        self._is_capturing = self._is_hopping = False
        self._device, listing = open_device(spec.driver, kind, keys.driver)
        try:
            with driver_errors(f"open driver={spec.driver}"):
                self._prepare(spec.driver, kind, keys, listing)
        except BaseException:
            # The library would hand this same device to the next attempt to open it.
            self._device.close()
            raise
        self._actual = self.info.defaults

    def _prepare(self, driver: str, kind: str, keys: SpecKeys, listing: Mapping[str, str]) -> None:
        device, where, habits = self._device, self._where, self._habits
        direction, channel = where
        if channel and channel >= (channels := device.getNumChannels(direction)):
            raise RadioError(f"no channel {channel}; the radio has {channels}, counted from 0")
        self._rtl_tuner: str | None = device.getHardwareKey() if kind == "rtlsdr" else None
        ignored = rtlsdr.ignored_settings(self._rtl_tuner or "")
        self._settings = DriverSettings(device, where, keys, ignored)
        self._settings.write()
        self._settings.verify()
        self._is_wanted: Callable[[], bool] | None = None
        self._stream_arguments = self._settings.stream_arguments()
        self._settings.warn_of_strays(habits, listing)
        self._tuner = Tuner(device, where, habits, keys.ours)
        self._tuner.set_clock()
        only = {"TUNER": rtlsdr.E4000_GAINS} if self._rtl_tuner == "E4000" else {}
        self._gains = Gains(device, where, habits, only, self._tuner)
        # Or an amplifier or a converter on the mast would lose its power.
        self._never_stops = habits.forgets_when_stopped and self._settings.powers_antenna
        self._flush = Flush.DRAIN if self._never_stops else _choose_flush(device, habits)
        frequencies = self._tuner.frequency_ranges()
        if self._rtl_tuner:
            frequencies = rtlsdr.frequency_ranges(frequencies, listing, self._settings.wanted)
        self.info = describe(
            device, driver, listing, habits, keys, frequencies, self._tuner, self._gains
        ).model_copy(
            update={
                "settings": self._settings.offered(),
                "applied": keys.ours.applied()
                | self._settings.wanted
                | {f"stream.{key}": value for key, value in self._stream_arguments.items()},
                "warnings": tuple(self._settings.warnings),
            }
        )

    def find_defaults(self) -> None:
        defaults = self.info.defaults
        with driver_errors("read the radio's settings"):
            own_frequency = self._tuner.frequency() - self._options.converter_offset
            others = alternatives(
                self.info, own_frequency, self._device.getSampleRate(*self._where)
            )
        while True:
            try:
                self.tune(defaults)
                break
            except SettingRefusedError as error:
                if not others.get(error.setting):
                    raise
                defaults = defaults.model_copy(update={error.setting: others[error.setting].pop(0)})
        self.info = self.info.model_copy(update={"defaults": defaults})

    def tune(self, settings: Settings) -> Settings:
        if settings != self._requested:
            # Forgotten until all has gone well, so that nothing is skipped after a failure.
            before, self._requested = self._requested, None
            with driver_errors("tune the radio"):
                self._actual = self._apply(settings, before)
                if self._flush is Flush.DRAIN:
                    # Now, since starting it is slow, and tuning may be ahead of the slot.
                    self._run_stream(settings)
            self._requested = settings
        return self._actual

    def _apply(self, settings: Settings, before: Settings | None) -> Settings:
        tuner, rate, offset = self._tuner, self._actual.sample_rate, self._options.converter_offset
        wanted = settings.frequency + offset
        if before is None or before.sample_rate != settings.sample_rate:
            if not self._never_stops:
                self._close_stream()
            self._gains.forget()
            rate = tuner.set_rate(settings.sample_rate)
            if self._stream:
                self._stream.change_rate(rate)
            tuner.set_up_input(rate)
        elif self._habits.stage_limit:
            # A gain that the next band lacks can make the radio refuse to go there.
            self._gains.apply(settings.gain, wanted, before.frequency + offset)
        if self._habits.needs_stream and self._stream is None:
            self._set_up_stream(rate)
        frequency = tuner.set_frequency(wanted, rate)
        if before is None:
            tuner.set_correction()
        gain = self._gains.apply(settings.gain, frequency)
        tuner.await_lock()
        return Settings(frequency=frequency - offset, sample_rate=rate, gain=gain)

    def _buffering(self, rate: float) -> Buffering:
        if self._never_stops:
            rate = max(each.high for each in self.info.sample_rate_ranges)
        return self._habits.buffering(rate, self._count)

    def _set_up_stream(self, rate: float) -> SoapyStream:
        self._close_stream()
        buffering = self._buffering(rate)
        self._stream = SoapyStream(
            self._device, self._where, self._habits, rate, buffering, self._stream_arguments
        )
        return self._stream

    def _run_stream(self, settings: Settings) -> tuple[SoapyStream, float]:
        """The active stream, and for how many seconds it ran before its settings were in force."""
        stream, rate = self._stream, self._actual.sample_rate
        if stream is None or stream.buffering != self._buffering(rate):
            stream = self._set_up_stream(rate)
            if self._habits.needs_stream:
                self._gains.forget()
                self._apply(settings, settings)
        if stream.is_active:
            return stream, 0
        began = time.monotonic()
        stream.activate()
        if not self._habits.forgets_when_stopped:
            return stream, 0
        self._settings.write()
        self._gains.forget()
        self._gains.apply(settings.gain, self._tuner.frequency())
        return stream, time.monotonic() - began

    def start(self, count: int) -> float:
        settle_ms = self._options.settle_ms
        settle_s = (self._habits.settle_ms if settle_ms is None else settle_ms) / 1000
        self._count = int(settle_s * self._actual.sample_rate) + count
        with driver_errors("start the stream"):
            try:
                first_sample_at = self._skip_old_samples(settle_s)
            except BaseException:
                self._halt()
                raise
        self._is_capturing = True
        return first_sample_at

    def _skip_old_samples(self, settle_s: float) -> float:
        """Returns the Unix time of the first new one."""
        rate = self._actual.sample_rate
        if (
            self._stream
            and self._is_hopping
            and time.monotonic() - self._stream.activated_at > RUN_S
        ):
            self._halt()
        stream, unready_s = self._run_stream(self._requested or self._actual)
        unwanted = int((settle_s + unready_s) * rate)
        started = time.time() - unready_s
        if self._is_hopping:
            settled = max(self._tuner.changed_at + settle_s, now := time.monotonic())
            stream.discard(stream.samples_before(settled))
            return started + settled - now
        if self._flush is Flush.DRAIN:
            stream.drain()
            stream.discard(unwanted + stream.buffering.in_flight)
            # How much was really in flight shows only in when the buffers came.
            return time.time() - (time.monotonic() - stream.next_sample_at())
        if self._flush is Flush.TIMESTAMPS:
            started += stream.drop_until(self._device.getHardwareTime())
        stream.discard(unwanted)
        return started + unwanted / rate

    def read(self, into: Samples) -> int:
        if self._stream is None or not self._is_capturing:
            raise RadioError("the stream is not running")
        with self._reading():
            return self._stream.read(into)

    def confirm(self) -> None:
        if self._stream:
            with self._reading():
                self._stream.confirm(self._is_wanted)

    def give_way(self, is_wanted: Callable[[], bool] | None) -> None:
        self._is_wanted = is_wanted

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with driver_errors("read samples"):
            try:
                yield
            except SamplesLostError:
                self._halt()
                raise

    def readback(self) -> Readback:
        with driver_errors("read the radio's settings"):
            overall, stages = self._gains.read()
            locked = self._tuner.reference_is_locked()
        true_gain = overall if self._habits.gain_in_db and stages else None
        if self._rtl_tuner:
            true_gain = rtlsdr.true_gain(self._rtl_tuner, overall, self._settings.wanted)
            stages = stages if true_gain is None else dict.fromkeys(stages, true_gain)
        doubts = {"unlocked_reference": UNLOCKED} if locked is False else {}
        if spoilers := self._settings.doubts():
            doubts["radio_setting"] = "; ".join(spoilers)
        return Readback(
            gain_stages=stages, true_gain=true_gain, reference_locked=locked, doubts=doubts
        )

    def expect_hops(self, hopping: bool) -> None:
        was_hopping, self._is_hopping = self._is_hopping, hopping and self._habits.runs_between_hops
        if was_hopping:
            self.stop()

    def stop(self) -> None:
        self._is_capturing = False
        if not self._is_hopping:
            with driver_errors("stop the stream"):
                self._halt()

    def _halt(self) -> None:
        if self._flush is Flush.NEW_STREAM:
            self._close_stream()
        elif self._stream and self._flush is not Flush.DRAIN:
            self._stream.deactivate()

    def rest(self) -> None:
        if self._stream and not self._settings.powers_antenna:
            if self._habits.needs_stream or self._flush is Flush.DRAIN:
                # So that tuning ahead of the next task brings the stream back.
                self._requested = None
            with driver_errors("stop the stream"):
                self._close_stream()

    def _close_stream(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def close(self) -> None:
        try:
            with driver_errors("stop the stream"):
                self._close_stream()
        finally:
            with driver_errors("close the radio"):
                self._device.close()


def _choose_flush(device: Any, habits: Habits) -> Flush:
    if habits.flush is Flush.TIMESTAMPS and not device.hasHardwareTime():
        return Flush.NEW_STREAM
    return habits.flush
