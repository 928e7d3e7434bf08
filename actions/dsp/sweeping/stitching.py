"""Join the hops' spectra, leaving out the readings that the receiver could have made."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from actions.dsp.arrays import Values
from actions.dsp.sweeping.spurious import NEIGHBOURS, Judged, Mask, Rules, offsets, with_neighbours

# 6 dB: beyond what chance, or a wrong guess at a fault's size, can account for.
_CLEARLY = 4
# A fault does not show if it is this far below the noise, or this far below the reading.
_UNDER_NOISE, _UNDER_READING = 0.1, 0.01


@dataclass(frozen=True)
class Stretch:
    """A run of the grid's bins."""

    first: int
    # A row for each detector, and NaN where no hop listened.
    readings: Values
    # Where a signal cannot be told from a product of the receiver.
    flagged: Mask
    # Where no reading was clean, even if nothing stands out there.
    unsure: Mask


@dataclass(frozen=True)
class _Evidence:
    """What several hops say of one stretch. Each is indexed by hop first and by bin last."""

    readings: Values
    spurious: Values
    unwitnessed: Values
    ceiling: Values
    noise: Values
    heard: Mask
    cancelled: Mask
    blanked: Mask
    # Readings at DC, on a known spur or at another gain count only where there is no other.
    reserve: Mask


def stitch(hops: Iterable[Judged], series: Sequence[str], rules: Rules) -> Iterator[Stretch]:
    """The stretch nearest to each hop's centre, from the readings of every hop that hears it."""
    for own, window in with_neighbours(hops, NEIGHBOURS):
        size, place = own.hop.size, own.hop.first
        reach = int(rules.reach * size + 0.5)
        firsts = [each.hop.first for each in window]
        first = max([place - reach, *((f + place + 1) // 2 for f in firsts if f < place)])
        end = min([place + reach + 1, *((f + place + 1) // 2 for f in firsts if f > place)])
        first, end = first + size // 2, end + size // 2
        near = [each for each in window if abs(each.hop.first - place) <= 2 * reach]
        bins = np.arange(first, end) - np.array([[each.hop.first] for each in near])
        evidence = _gather(near, bins, reach, own, rules)
        used, flagged, unsure = _choose(evidence, rules)
        for each, own_bins, own_used in zip(near, bins, np.asarray(used.all(axis=1)), strict=True):
            each.used[own_bins[own_used]] = True
        weights = np.array([[each.hop.averages] for each in near])
        rows = [
            _join(name, evidence.readings[:, row], used[:, int(name == "maximum")], weights)
            for row, name in enumerate(series)
        ]
        yield Stretch(first, np.array(rows), flagged, unsure)


def _gather(
    hops: Sequence[Judged], bins: np.ndarray, reach: int, own: Judged, rules: Rules
) -> _Evidence:
    size = own.hop.size
    heard = np.abs(bins - size // 2) <= reach
    heard &= (bins >= 0) & (bins < size)
    bins = np.clip(bins, 0, size - 1)

    def at_bins(arrays: Iterable[np.ndarray]) -> np.ndarray:
        return np.array([array[..., at] for array, at in zip(arrays, bins, strict=True)])

    blanked = at_bins(each.hop.blanked for each in hops)
    other_scale = np.array([[each.hop.scale != own.hop.scale] for each in hops])
    reserve = blanked | other_scale | (np.abs(offsets(size))[bins] < rules.dc_guard)
    return _Evidence(
        readings=at_bins(each.hop.readings for each in hops),
        spurious=at_bins(each.spurious for each in hops),
        unwitnessed=at_bins(each.unwitnessed for each in hops),
        ceiling=np.array([each.ceiling for each in hops]),
        noise=np.array([[[each.noise]] for each in hops]),
        heard=heard[:, np.newaxis],
        cancelled=at_bins(each.hop.cancelled for each in hops)[:, np.newaxis],
        blanked=blanked[:, np.newaxis],
        reserve=reserve[:, np.newaxis],
    )


def _choose(evidence: _Evidence, rules: Rules) -> tuple[Mask, Mask, Mask]:
    """Which readings to use, by hop, judged row and bin; which bins are flagged, and unsure."""
    reading, spurious = evidence.readings[:, : rules.judged_rows], evidence.spurious
    usable = evidence.heard & ~evidence.reserve
    negligible = spurious <= np.maximum(_UNDER_NOISE * evidence.noise, _UNDER_READING * reading)
    clean = usable & negligible & ~evidence.cancelled
    trusted = (reading * clean).sum(axis=0) / np.maximum(clean.sum(axis=0), 1)
    # More than the receiver could have made, and missed by the clean readings: a brief signal.
    stands_out = reading > evidence.ceiling
    least = np.where(usable, reading, np.inf).min(axis=0)
    # Two faults would hardly agree, so readings that do are of a signal too.
    agreeing = usable & (reading < 2 * least)
    agreeing &= agreeing.sum(axis=0) > 1
    real = usable & stands_out & (agreeing | (reading > _CLEARLY * spurious))
    used = clean | (real & (reading > _CLEARLY * trusted))
    # With nothing better, the lowest is nearest the truth, since faults only add.
    candidates = np.where(usable.any(axis=0), usable, evidence.heard)
    lowest = np.where(candidates, reading, np.inf)
    last_resort = candidates & (lowest == lowest.min(axis=0)) & ~used.any(axis=0)
    flagged = last_resort & (evidence.blanked | stands_out)
    # A broad fault does meet a narrow one now and then, so some reading must be beyond doubt.
    flagged |= used & real & ~(usable & (reading > spurious)).any(axis=0)
    # At one hop's edge alone: a brief signal, or the alias of one that the next hop missed.
    alone = (reading > 2 * _CLEARLY * least) & (usable & ~stands_out).any(axis=0)
    # Unless a tuning in which it cannot be an alias heard about as much.
    certain = np.where(usable & stands_out & (reading > evidence.unwitnessed), reading, 0)
    alone &= (reading > 2 * _CLEARLY * certain.max(axis=0)).all(axis=1, keepdims=True)
    flagged |= used & alone & stands_out & (reading < evidence.unwitnessed)
    flagged = flagged.any(axis=(0, 1))
    return used | last_resort, flagged, flagged | last_resort[:, 0].any(axis=0)


def _join(name: str, readings: Values, used: Mask, weights: Values) -> Values:
    if name == "maximum":
        joined = np.where(used, readings, 0).max(axis=0)
    elif name == "minimum":
        joined = np.where(used, readings, np.inf).min(axis=0)
    elif name == "sample":
        joined = readings[used.argmax(axis=0), np.arange(readings.shape[1])]
    else:
        joined = (readings * used * weights).sum(axis=0) / np.maximum(
            (used * weights).sum(axis=0), 1
        )
    return np.where(used.any(axis=0), joined, np.nan)


def joined(stretches: Iterable[Stretch], first: int, end: int, at_least: int) -> Iterator[Stretch]:
    """Every bin from `first` to `end`, in runs of `at_least` bins unless there are fewer."""
    held: list[Stretch] = []
    start = position = first
    for stretch in stretches:
        rows = len(stretch.readings)
        low, high = max(stretch.first, position), min(stretch.first + len(stretch.flagged), end)
        if low < high:
            part = slice(low - stretch.first, high - stretch.first)
            held.append(_unheard(position, low, rows))
            held.append(
                Stretch(low, stretch.readings[:, part], stretch.flagged[part], stretch.unsure[part])
            )
            position = high
        if position - start >= at_least and end - position >= at_least:
            yield _concatenated(held)
            held, start = [], position
    yield _concatenated([*held, _unheard(position, end, rows)])


def _unheard(first: int, end: int, rows: int) -> Stretch:
    nowhere = np.zeros(end - first, np.bool_)
    return Stretch(first, np.full((rows, end - first), np.nan), nowhere, nowhere)


def _concatenated(stretches: Sequence[Stretch]) -> Stretch:
    parts = ((each.readings, each.flagged, each.unsure) for each in stretches)
    return Stretch(stretches[0].first, *map(np.hstack, zip(*parts, strict=True)))
