"""Put an attached radio through its paces, with no test equipment: `bandwatch check --thorough`."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from bandwatch.documents.quantities import format_hertz
from hardware.errors import SamplesLostError, SettingRefusedError
from hardware.physics import to_db
from hardware.radios.interface import Radio, RadioInfo, Settings, nearest_in
from hardware.radios.stream import Stream

COMMON_RATES = (250e3, 1e6, 2.4e6, 5e6, 10e6, 14e6, 15.36e6, 20e6, 30.72e6, 56e6)
RATE_S, SUSTAIN_S, LEVEL_S, IDLE_S = 0.6, 3.0, 0.02, 0.3
# Samples arrive a buffer at a time, so a short run cannot be timed more closely.
RATE_TOLERANCE = 0.15
GAIN_STEPS = 9
RETUNES = 20
# Between two settings, for a sample of one to be told in a capture of the other.
CONTRAST_DB = 10


class Finding(NamedTuple):
    trial: str
    result: str
    # A limit is what a sound radio, or its link, may have.
    verdict: Literal["ok", "limit", "unknown", "FAULT"] = "ok"


class _Heard(NamedTuple):
    settings: Settings
    power: float
    clipped: bool
    # From the start, and between the first block and the last, by the host's clock.
    seconds: float
    measured_rate: float | None

    @property
    def level(self) -> str:
        return f"{to_db(max(self.power, 1e-30)):.1f} dBFS{', overloaded' if self.clipped else ''}"


def _listen(radio: Radio, seconds: float, **changes: Any) -> _Heard:
    settings = radio.tune(radio.info.defaults.model_copy(update=changes))
    began, arrivals = time.monotonic(), []
    with Stream(radio, settings.sample_rate, round(seconds * settings.sample_rate)) as stream:
        arrivals = [(time.monotonic(), stream.delivered) for _ in stream]
    (first_at, first), (last_at, last) = arrivals[0], arrivals[-1]
    rate = (last - first) / (last_at - first_at) if last > first else None
    return _Heard(settings, stream.mean_power, stream.clipped > 0, last_at - began, rate)


def _rates(info: RadioInfo) -> list[float]:
    ends = (0, 1e12)
    return sorted({nearest_in(info.sample_rate_ranges, rate) for rate in (*COMMON_RATES, *ends)})


def sample_rates(radio: Radio) -> Iterator[Finding]:
    common = {nearest_in(radio.info.sample_rate_ranges, rate) for rate in COMMON_RATES}
    for rate in _rates(radio.info):
        trial = f"Rate {format_hertz(rate)}"
        try:
            heard = _listen(radio, RATE_S, sample_rate=rate)
        except SettingRefusedError as error:
            # A sound USRP or Pluto advertises a lowest rate that it cannot make.
            yield Finding(trial, str(error), "FAULT" if rate in common else "limit")
        except SamplesLostError as error:
            yield Finding(trial, f"samples were lost: {error}", "limit")
        else:
            actual = heard.settings.sample_rate
            timed = (heard.measured_rate or actual) if radio.paced else actual
            result = f"reads back {format_hertz(actual)}; {timed / actual:.0%} of that arrives"
            yield Finding(
                trial, result, "ok" if abs(timed / actual - 1) < RATE_TOLERANCE else "limit"
            )


def sustained_rate(radio: Radio) -> Iterator[Finding]:
    trial, rates = "Highest rate sustained", _rates(radio.info)
    for rate in reversed(rates):
        try:
            heard = _listen(radio, SUSTAIN_S, sample_rate=rate)
        except (SettingRefusedError, SamplesLostError):
            continue
        if not radio.paced or (heard.measured_rate or rate) > 0.97 * rate:
            result = f"{format_hertz(rate)} for {SUSTAIN_S:g} s"
            yield Finding(trial, result, "ok" if rate == rates[-1] else "limit")
            return
    yield Finding(trial, "none", "FAULT")


def _tunes_near(radio: Radio, end: float) -> bool:
    """A USRP's range includes a digital shift, which at a lower clock falls short of the ends."""
    band = next(each for each in radio.info.frequency_ranges if end in each)
    margin = radio.info.defaults.sample_rate
    try:
        _listen(radio, LEVEL_S, frequency=band.nearest(end + (-margin, margin)[end == band.low]))
    except SettingRefusedError:
        return False
    return True


def range_ends(radio: Radio) -> Iterator[Finding]:
    for frequency in sorted({end for each in radio.info.frequency_ranges for end in each}):
        trial = f"Tune to {format_hertz(frequency)}"
        try:
            heard = _listen(radio, LEVEL_S, frequency=frequency)
        except SettingRefusedError as error:
            yield Finding(trial, str(error), "limit" if _tunes_near(radio, frequency) else "FAULT")
        else:
            yield Finding(
                trial, f"reads back {format_hertz(heard.settings.frequency)}; {heard.level}"
            )


def gain_steps(radio: Radio) -> Iterator[Finding]:
    limits = radio.info.gain_range
    for gain in np.linspace(*limits, GAIN_STEPS).round(1).tolist() if limits else ():
        trial = f"Gain {gain:g}"
        try:
            heard = _listen(radio, LEVEL_S, gain=gain)
        except SettingRefusedError as error:
            yield Finding(trial, str(error), "FAULT")
            continue
        readback = radio.readback()
        stages = (
            ", ".join(f"{k} {v:g}" for k, v in readback.gain_stages.items()) if readback else ""
        )
        yield Finding(
            trial, f"lands on {heard.settings.gain:g} ({stages or 'overall'}); {heard.level}"
        )


def retune_time(radio: Radio) -> Iterator[Finding]:
    info, tuning_s, starting_s = radio.info, [], []
    for hop in range(RETUNES):
        wanted = info.defaults.frequency + hop * info.usable_width(info.defaults.sample_rate)
        frequency = nearest_in(info.frequency_ranges, round(wanted))
        began = time.monotonic()
        radio.tune(info.defaults.model_copy(update={"frequency": frequency}))
        tuning_s.append(time.monotonic() - began)
        starting_s.append(_listen(radio, 0.001, frequency=frequency).seconds)
    tune_ms, start_ms = (1000 * statistics.median(each) for each in (tuning_s, starting_s))
    yield Finding("Retune", f"{tune_ms:.1f} ms, and {start_ms:.1f} ms more to 1 ms of new samples")


def old_samples(radio: Radio) -> Iterator[Finding]:
    if not radio.paced:
        return
    _listen(radio, LEVEL_S)
    time.sleep(IDLE_S)
    # New samples cannot come faster than the converter makes them.
    early_ms = 1000 * (IDLE_S - _listen(radio, IDLE_S).seconds)
    result = f"{early_ms:.1f} ms of them came too soon" if early_ms > 1 else "none came too soon"
    yield Finding("Old samples, by time", result, "FAULT" if early_ms > 1 else "ok")
    yield _old_samples_by_level(radio)


def _old_samples_by_level(radio: Radio) -> Finding:
    """Go from the loudest settings to the quietest, and see whether the start is still loud."""
    trial, info = "Old samples, by level", radio.info
    choices: list[dict[str, Any]] = [{}, *({"gain": end} for end in info.gain_range or ())]
    # For long enough that a leak from the settings before cannot upset the order.
    choices.sort(key=lambda changes: _listen(radio, IDLE_S, **changes).power)
    quietest, loudest = choices[0], choices[-1]
    loud = _listen(radio, IDLE_S, **loudest).power
    settings = radio.tune(info.defaults.model_copy(update=quietest))
    with Stream(radio, settings.sample_rate, round(IDLE_S * settings.sample_rate)) as stream:
        power = np.abs(np.concatenate(list(stream))) ** 2
    quiet = max(float(power[len(power) // 2 :].mean()), 1e-30)
    contrast_db, excess_db = (to_db(max(p, 1e-30) / quiet) for p in (loud, power[:256].mean()))
    if contrast_db < CONTRAST_DB:
        return Finding(trial, "the gain makes too little difference; attach an antenna", "unknown")
    result = f"{excess_db:+.1f} dB at the start, after a drop of {contrast_db:.0f} dB"
    return Finding(trial, result, "FAULT" if excess_db > CONTRAST_DB / 2 else "ok")


TRIALS: dict[str, Callable[[Radio], Iterator[Finding]]] = {
    "Sample rates": sample_rates,
    "Highest rate sustained": sustained_rate,
    "Ends of the range": range_ends,
    "Gain steps": gain_steps,
    "Retune": retune_time,
    "Old samples": old_samples,
}
