"""What in one result meets a watch's condition."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandwatch.documents.quantities import format_hertz
from bandwatch.monitoring.emissions.log import Look, Seen
from bandwatch.monitoring.emissions.matching import SPLATTER_REACH, splatter_bound
from bandwatch.monitoring.emissions.signals import Findings, Signal, at_dc
from bandwatch.monitoring.emissions.stations import is_over_limit
from bandwatch.monitoring.models import Condition, Station, Vigil, Watch
from bandwatch.monitoring.spectrum import OVERLOAD, Mask, Spectrum, Values

# An emission is news once it has stood this far above the floor, in dB, and been seen twice. The
# log's own margin is lower, so that what hovers about that is learned before it can be news.
NEWS_DB = 8.5
# This far beyond the log's margin, one sighting is enough.
CERTAIN_DB = 6
# Looks in a row without a carrier, before it has gone.
GONE_AFTER = 3
# A carrier is expected if this share of the looks saw it while the watch learned.
STEADY_SHARE = 0.9
BAND, TUNING, UNITS = "band", "tuning", "units"


class Hit(NamedTuple):
    subject: str
    detail: str
    frequency: float | None = None
    bandwidth: float | None = None
    level: float | None = None
    units: str = ""
    emission: int | None = None
    # Otherwise it only keeps an open alert going.
    may_open: bool = True


def hits_of(watch: Watch, vigil: Vigil, look: Look) -> list[Hit]:
    """May change the vigil."""
    units = {each.spectrum.scale.units for each in look.findings}
    if watch.threshold is not None and watch.units not in units:
        detail = (
            f"The threshold is in {watch.units}, but the results are now in "
            f"{', '.join(sorted(units))}, so nothing is being compared"
        )
        return [Hit(UNITS, detail)]
    return list(_CONDITIONS[watch.condition](watch, vigil, look))


def _in_band(watch: Watch, frequency: ArrayLike, bandwidth: float = 0) -> Mask:
    low, high = watch.frequency_start or 0, watch.frequency_stop or np.inf
    return np.asarray(
        (np.add(frequency, bandwidth / 2) >= low) & (np.subtract(frequency, bandwidth / 2) <= high)
    )


def _watched(watch: Watch, look: Look) -> Iterator[Seen]:
    for seen in look.seen:
        if not seen.emission.ignored and _in_band(
            watch, seen.emission.frequency, seen.emission.bandwidth
        ):
            yield seen


def _hit(seen: Seen, what: str, *, may_open: bool = True) -> Hit:
    emission, signal = seen.emission, seen.signal
    # The row's average is steadier, unless this is another transmitter within its band.
    is_aside = abs(signal.frequency - emission.frequency) > emission.bandwidth / 4
    heard = signal if is_aside else emission
    detail = (
        f"{what} at {_rounded(heard.frequency, emission.resolution / 10)}, "
        f"{_rounded(heard.bandwidth, heard.bandwidth / 10)} wide, "
        f"at {signal.level:.1f} {seen.units}"
    )
    place = heard.frequency, heard.bandwidth, signal.level, seen.units, emission.pk
    return Hit(f"emission {emission.pk}", detail, *place, may_open)


def _rounded(hertz: float, precision: float) -> str:
    return format_hertz(round(hertz, -int(np.floor(np.log10(max(precision, 1))))))


def _is_news(seen: Seen) -> bool:
    emission, signal = seen.emission, seen.signal
    is_certain = signal.prominence > signal.trace.floor.margin + CERTAIN_DB
    is_confirmed = emission.times_seen > 1 and emission.prominence >= NEWS_DB
    return not signal.is_doubtful and (is_certain or is_confirmed)


def _new(watch: Watch, vigil: Vigil, look: Look) -> Iterator[Hit]:
    for seen in _watched(watch, look):
        if str(seen.emission.pk) not in vigil.learned:
            yield _hit(seen, "A new emission", may_open=_is_news(seen))


def _unlisted(watch: Watch, vigil: Vigil, look: Look) -> Iterator[Hit]:
    for seen in _watched(watch, look):
        if seen.emission.station_id is None:
            yield _hit(seen, "An unlisted emission", may_open=_is_news(seen))


def _limits(watch: Watch, frequencies: Values) -> Values:
    """A mask runs straight from point to point, and sets no limit beyond its ends."""
    if not isinstance(watch.threshold, list):
        return np.where(_in_band(watch, frequencies), watch.threshold, np.inf)
    corners, levels = np.transpose(watch.threshold)
    limits = np.interp(frequencies, corners, levels, left=np.inf, right=np.inf)
    return np.where(_in_band(watch, frequencies), limits, np.inf)


def _comparable(watch: Watch, look: Look) -> list[Findings]:
    return [each for each in look.findings if each.spectrum.scale.units == watch.units]


def _above(watch: Watch, vigil: Vigil, look: Look) -> Iterator[Hit]:
    if watch.threshold is None:
        yield from _over_their_limits(watch, look)
        return
    for findings in _comparable(watch, look):
        yield from _over_the_threshold(watch, look, findings)


def _over_the_threshold(watch: Watch, look: Look, findings: Findings) -> Iterator[Hit]:
    spectrum, frequencies = findings.spectrum, findings.spectrum.scale.frequencies
    over = np.nan_to_num(spectrum.peaks - _limits(watch, frequencies), nan=-np.inf)
    if over.max() <= 0:
        return
    is_dc = np.concatenate([at_dc(each) for each in spectrum.scale.segments])
    is_over = (over > 0) & ~is_dc
    loud = [
        seen
        for seen in look.seen
        if seen.units == watch.units and is_over[_points(frequencies, seen.signal)].any()
    ]
    for seen in loud:
        if not seen.emission.ignored:
            yield _hit(seen, "An emission above the threshold")
        _clear(over, spectrum.peaks, frequencies, seen.signal)
    # The log leaves out what lies at DC, but people do tune to the carrier that they watch.
    caveat = ", the tuned frequency, where the radio may have a spike of its own"
    yield from _highest(TUNING, np.where(is_dc, over, 0), spectrum, caveat)
    for signal in findings.signals:
        if signal.is_doubtful:
            over[_points(frequencies, signal)] = 0
    # What is left is no emission: a raised floor, say.
    yield from _highest(BAND, np.where(is_dc, 0, over), spectrum)


def _points(frequencies: Values, signal: Signal, beyond: float = 0) -> slice:
    return slice(*np.searchsorted(frequencies, (signal.low - beyond, signal.high + beyond)))


def _clear(over: Values, peaks: Values, frequencies: Values, signal: Signal) -> None:
    """Of the signal and its splatter, which a maximum detector shows far beyond its edges."""
    resolution = signal.trace.segment.resolution
    near = _points(frequencies, signal, SPLATTER_REACH * resolution)
    apart = frequencies[near] - signal.frequency
    over[near][peaks[near] < splatter_bound(apart, signal.bandwidth, signal.level, resolution)] = 0
    over[_points(frequencies, signal)] = 0


def _highest(subject: str, over: Values, spectrum: Spectrum, caveat: str = "") -> Iterator[Hit]:
    if over.max() > 0:
        scale, worst = spectrum.scale, int(over.argmax())
        step = min(each.step for each in scale.segments)
        hertz, level = float(scale.frequencies[worst]), float(spectrum.peaks[worst])
        detail = f"Above the threshold, with {level:.1f} {scale.units} at {_rounded(hertz, step)}"
        width = float((over > 0).sum() * step)
        yield Hit(subject, detail + caveat, hertz, width, level, scale.units)


def _over_their_limits(watch: Watch, look: Look) -> Iterator[Hit]:
    listed = [seen for seen in _watched(watch, look) if seen.emission.station_id]
    stations = Station.objects.in_bulk([seen.emission.station_id for seen in listed])
    for seen in listed:
        station = stations.get(seen.emission.station_id)
        if station and is_over_limit(seen.signal.level, seen.units, station):
            yield _hit(
                seen, f"{station.name} is above its limit of {station.level_limit:g} {seen.units}"
            )


def _absent(watch: Watch, vigil: Vigil, look: Look) -> Iterator[Hit]:
    """Each steady carrier that it has learned, or else the band as a whole."""
    # Overload hides weak signals.
    may_open = OVERLOAD not in look.measurement.warnings
    steady = {
        int(pk)
        for pk, count in vigil.learned.items()
        if count >= STEADY_SHARE * vigil.learning_looks
    }
    present = [seen.emission for seen in look.seen]
    expected = [
        each
        for each in (*present, *look.missed)
        if each.pk in steady and not each.ignored and _in_band(watch, each.frequency)
    ]
    if expected and watch.threshold is None:
        for each in look.missed:
            if each in expected:
                detail = f"The carrier at {_rounded(each.frequency, each.resolution / 10)} has gone"
                has_gone = may_open and look.source.looks - each.last_look >= GONE_AFTER
                yield Hit(
                    f"emission {each.pk}",
                    detail,
                    each.frequency,
                    each.bandwidth,
                    emission=each.pk,
                    may_open=has_gone,
                )
    elif empty := _empty_band(watch, look):
        vigil.empty_looks = min(vigil.empty_looks + may_open, GONE_AFTER)
        yield empty._replace(may_open=vigil.empty_looks >= GONE_AFTER)
    else:
        vigil.empty_looks = 0


def _empty_band(watch: Watch, look: Look) -> Hit | None:
    """None too if the band was not measured."""
    level, units, low, high = -np.inf, "", np.inf, 0.0
    for spectrum, _, _ in look.findings if watch.threshold is None else _comparable(watch, look):
        frequencies, step = (
            spectrum.scale.frequencies,
            max(each.step for each in spectrum.scale.segments),
        )
        inside = _in_band(watch, frequencies, step) & np.isfinite(spectrum.peaks)
        if inside.any():
            level, units = max(level, float(spectrum.peaks[inside].max())), spectrum.scale.units
            low, high = (
                min(low, float(frequencies[inside][0])),
                max(high, float(frequencies[inside][-1])),
            )
    if watch.threshold is None:
        signals = (signal for each in look.findings for signal in each.signals)
        is_there = any(_in_band(watch, each.frequency, each.bandwidth) for each in signals)
    else:
        is_there = level >= watch.threshold
    if is_there or not units:
        return None
    low, high = watch.frequency_start or low, watch.frequency_stop or high
    detail = (
        f"No carrier is left from {_rounded(low, 1)} to {_rounded(high, 1)}, where the highest "
        f"level is {level:.1f} {units}"
    )
    return Hit(BAND, detail, (low + high) / 2, high - low, level, units)


_CONDITIONS: dict[str, Callable[[Watch, Vigil, Look], Iterator[Hit]]] = {
    Condition.NEW: _new,
    Condition.ABOVE: _above,
    Condition.ABSENT: _absent,
    Condition.UNLISTED: _unlisted,
}
