"""Which known emission a signal is, if any."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bandwatch.monitoring.emissions.signals import OCCUPIED_SHARE, Signal
from bandwatch.monitoring.spectrum import Values

# From one result to the next, a transmitter's width reads differently by up to this factor.
WIDTH_RATIO = 4
# An emission is familiar once it has been seen this often, or while it was seen this few looks ago.
# Any other is just a frequency and a width, and a signal must agree with those this closely, in
# resolutions or as a share of the width. Else strays would gather their neighbours for months.
FAMILIAR_SIGHTINGS, RECENT_LOOKS = 8, 10
CENTRED_RESOLUTIONS, CENTRED_SHARE, UNFAMILIAR_WIDTH_RATIO = 0.6, 0.15, 2.5
# This much higher than ever before, a signal shows more of itself.
CLEARER_DB = 3
# A piece of a faded wide signal stands no further than this above the rest of it.
FRAGMENT_DB = 7
# Of an emission that has never stood higher than this, only the tip has been seen.
TIP_DB = 12
# A signal is several known ones run together if they hold this much of its power.
EXPLAINED_SHARE = 0.8
# Splatter is looked for within this many resolutions, and up to this far above what theory gives.
SPLATTER_REACH, SPLATTER_SLACK_DB = 150, 4
# A piece of splatter has its power off its middle by over this share of its extent.
LOPSIDED_SHARE = 0.15
# What only the maximum shows, and by less than this beyond the margin, looks like a click.
CLICK_DB = 8


class Shape(Protocol):
    frequency: float
    bandwidth: float
    peak_level: float
    prominence: float
    times_seen: int
    last_look: int


class Match(NamedTuple):
    # Its place in the list of those that are known.
    place: int
    signal: Signal
    # Whether the signal shows its frequency and width, and not only that it is on.
    is_whole: bool


def match(signal: Signal, known: Sequence[Shape], near: Sequence[int], look: int) -> list[Match]:
    """`near` are the places of those known that overlap the signal. Empty if it is none of them."""
    near = sorted(near, key=lambda place: -_likeness(signal, known[place]))
    if not near:
        return []
    familiar = [place for place in near if _is_familiar(known[place], look)]
    is_unlike = _likeness(signal, known[near[0]]) < 0.7
    if is_unlike and len(parts := _parts(signal, known, familiar)) > 1:
        return parts
    # The familiar first, lest a newcomer's next sighting go to a stray that was once beside it.
    for place in sorted(near, key=lambda place: place not in familiar):
        if (_is_same if place in familiar else _is_back)(signal, known[place]):
            return [Match(place, signal, is_whole=True)]
    for place in near:
        each = known[place]
        is_close = place in familiar or _is_centred(signal, each)
        may_be_a_piece = is_close or each.bandwidth > WIDTH_RATIO * signal.bandwidth
        if (may_be_a_piece and _is_part_of(signal, each)) or (
            is_close and _is_widened(signal, each)
        ):
            return [Match(place, signal, is_whole=False)]
    return []


def splatter_bound(
    apart: ArrayLike, bandwidth: ArrayLike, level: ArrayLike, resolution: float
) -> Values:
    """The highest level that a signal's keying can cause at that distance from its frequency.

    An abrupt edge puts (B / π d)² of the power into a bandwidth B at a distance d.
    """
    widths = np.divide(bandwidth, resolution)
    distances = np.maximum(np.abs(apart) / resolution, widths / 2 + 1)
    shares = np.maximum(widths, 1) / (np.pi * distances) ** 2
    return np.asarray(np.add(level, 10 * np.log10(shares)) + SPLATTER_SLACK_DB)


def may_be_splatter(signal: Signal, others: Sequence[Signal], keyed: Iterable[Shape]) -> bool:
    """Of a stronger transmitter's keying, which a sweep cuts into pieces as it hops.

    Theory only gives a bound, so the spectrum must also show that something was keyed. A signal
    with skirts was. Flagged points or a lopsided piece may be of any that is known to come and go,
    and a click of any at all.
    """
    trace, resolution = signal.trace, signal.trace.segment.resolution
    reach, extent = SPLATTER_REACH * resolution, signal.high - signal.low
    is_click = signal.is_brief and signal.prominence < trace.floor.margin + CLICK_DB
    strong = [
        (each.frequency, each.bandwidth, each.level)
        for each in others
        if 0 < abs(each.frequency - signal.frequency) < reach * (2 if is_click else 1)
        and (is_click or each.high - each.low > 2 * each.bandwidth + 10 * resolution)
    ]
    nearby = trace.flagged[trace.within(signal.low - reach, signal.high + reach)].sum()
    is_flagged = (
        trace.flagged[trace.within(signal.low, signal.high)].any()
        or nearby * trace.segment.step > 10 * resolution
    )
    is_lopsided = (
        signal.bandwidth > 10 * resolution
        and abs(signal.frequency - signal.low - extent / 2) > LOPSIDED_SHARE * extent
    )
    if is_click or is_flagged or is_lopsided:
        strong += [(each.frequency, each.bandwidth, each.peak_level) for each in keyed]
    frequencies, widths, levels = np.reshape(strong, (-1, 3)).T
    apart = frequencies - np.clip(frequencies, signal.low, signal.high)
    return bool((splatter_bound(apart, widths, levels, resolution) > signal.level).any())


def _width(signal: Signal, shape: Shape | Signal) -> float:
    return max(shape.bandwidth, 2 * signal.trace.segment.resolution)


def _likeness(signal: Signal, known: Shape) -> float:
    """What their bands have in common, as a share of both together."""
    apart, ours, theirs = (
        abs(signal.frequency - known.frequency),
        _width(signal, signal),
        _width(signal, known),
    )
    common = min((ours + theirs) / 2 - apart, ours, theirs)
    return common / (ours + theirs - common)


def _is_familiar(known: Shape, look: int) -> bool:
    return known.times_seen >= FAMILIAR_SIGHTINGS or look - known.last_look <= RECENT_LOOKS


def _is_centred(signal: Signal, known: Shape) -> bool:
    narrower = min(signal.bandwidth, known.bandwidth)
    slack = max(CENTRED_RESOLUTIONS * signal.trace.segment.resolution, CENTRED_SHARE * narrower)
    return abs(signal.frequency - known.frequency) <= slack


def _is_back(signal: Signal, known: Shape) -> bool:
    """Of an emission that is not familiar."""
    if known.prominence < TIP_DB and signal.prominence > known.prominence + CLEARER_DB:
        return _is_same(signal, known)
    narrower, wider = sorted((_width(signal, signal), _width(signal, known)))
    return _is_centred(signal, known) and wider <= UNFAMILIAR_WIDTH_RATIO * narrower


def _is_same(signal: Signal, known: Shape) -> bool:
    ours, theirs = _width(signal, signal), _width(signal, known)
    if abs(signal.frequency - known.frequency) > max(ours, theirs) / 2:
        return False
    was_a_tip = known.prominence < TIP_DB and signal.prominence < known.prominence + 2 * TIP_DB
    return theirs <= WIDTH_RATIO * ours and (ours <= WIDTH_RATIO * theirs or was_a_tip)


def _is_part_of(signal: Signal, known: Shape) -> bool:
    """Its carrier while it is unmodulated, or what shows of it in a fade."""
    half, apart = known.bandwidth / 2, abs(signal.frequency - known.frequency)
    if apart > half + signal.trace.segment.resolution or signal.bandwidth > known.bandwidth:
        return False
    if apart <= max(signal.trace.segment.resolution / 2, min(half / 8, signal.bandwidth)):
        return True
    band = signal.trace.excess[signal.trace.within(known.frequency - half, known.frequency + half)]
    return bool(signal.prominence - np.median(band) < FRAGMENT_DB)


def _is_widened(signal: Signal, known: Shape) -> bool:
    """Keying widens a signal, but most of its power stays in its own band."""
    return signal.bandwidth > known.bandwidth and _share_within(signal, known) > 0.5


def _parts(signal: Signal, known: Sequence[Shape], near: Sequence[int]) -> list[Match]:
    parts, explained = list[Match](), 0.0
    for place in sorted(near, key=lambda place: -known[place].bandwidth):
        each = known[place]
        is_clear = all(_likeness(part.signal, each) < 0.2 for part in parts)
        fits = signal.low <= each.frequency <= signal.high
        if is_clear and fits and each.bandwidth < 0.8 * (signal.high - signal.low):
            own = signal.trace.within(
                each.frequency - each.bandwidth / 4, each.frequency + each.bandwidth / 4
            )
            prominence = float(signal.trace.excess[own].max())
            if prominence > signal.trace.floor.margin:
                share = _share_within(signal, each)
                seen = signal._replace(
                    frequency=each.frequency,
                    bandwidth=each.bandwidth,
                    level=float(np.nanmax(signal.trace.levels[own])),
                    prominence=prominence,
                    # So little may be just the skirt of the others.
                    is_doubtful=signal.is_doubtful or share < 1 - OCCUPIED_SHARE,
                )
                parts.append(Match(place, seen, is_whole=False))
                explained += share
    return parts if explained >= EXPLAINED_SHARE else []


def _share_within(signal: Signal, known: Shape) -> float:
    """Of the signal's power."""
    trace, half, inset = signal.trace, known.bandwidth / 2, signal.trace.segment.step / 2

    def power(low: float, high: float) -> float:
        return float(np.sum(10 ** (trace.excess[trace.within(low, high)] / 10) - 1))

    low, high = signal.low + inset, signal.high - inset
    own = power(max(known.frequency - half, low), min(known.frequency + half, high))
    return own / max(power(low, high), 1e-9)
