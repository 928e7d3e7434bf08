"""A summary's numbers in the database, cut up so that a narrow band is quick to read."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Q

from bandwatch.monitoring.history import packing
from bandwatch.monitoring.history.histograms import Histograms
from bandwatch.monitoring.models import Tile
from bandwatch.monitoring.spectrum import Scale

POINTS, HISTOGRAM_POINTS = 16_384, 1024
# What a row takes of the database besides its data, with its indexes.
ROW_BYTES = 100
_POINTS_AT_ONCE, _SUMMARIES_AT_ONCE = 2_000_000, 400


class Kind(IntEnum):
    MEAN = 0
    MAXIMUM = 1
    MINIMUM = 2
    OCCUPANCY = 3
    # Of the results that measured each point.
    COUNTS = 4
    HISTOGRAMS = 5


Numbers = Mapping[Kind, Any]


class Piece(NamedTuple):
    pk: int
    is_one_spectrum: bool


class ThinnedError(Exception):
    """Retention has removed a summary since it was chosen."""


def cut(numbers: Numbers, first_point: int = 0, *, is_one_spectrum: bool) -> list[Tile]:
    tiles = []
    for kind, array in numbers.items():
        size = HISTOGRAM_POINTS if kind is Kind.HISTOGRAMS else POINTS
        for first in range(0, len(numbers[Kind.MEAN]), size):
            data = _pack(kind, array[first : first + size], is_one_spectrum)
            tiles.append(Tile(kind=kind, first_point=first_point + first, data=data))
    return tiles


def size_of(tiles: Sequence[Tile]) -> int:
    return ROW_BYTES + sum(ROW_BYTES + len(tile.data) for tile in tiles)


def _pack(kind: Kind, array: Any, is_one_spectrum: bool) -> bytes:
    if isinstance(array, Histograms):
        return array.pack()
    if kind is Kind.COUNTS:
        return packing.pack_counts(array)
    # A mean of means is rounded again at every level of the tree.
    is_mean = kind in (Kind.MEAN, Kind.OCCUPANCY) and not is_one_spectrum
    return packing.pack_values(array, packing.HUNDREDTHS if is_mean else packing.TENTHS)


def read(
    pieces: Sequence[Piece], scale: Scale, kinds: Collection[Kind], points: slice
) -> Iterator[Numbers]:
    """Of each piece in turn, with few of them in memory at a time."""
    origins = {kind: _origin_in_a_spectrum(kind, scale) for kind in kinds}
    length = max(points.stop - points.start, min(scale.points, POINTS))
    weight = 10 if Kind.HISTOGRAMS in kinds else 1
    at_once = min(max(_POINTS_AT_ONCE // (length * weight), 1), _SUMMARIES_AT_ONCE)
    for offset in range(0, len(pieces), at_once):
        batch = pieces[offset : offset + at_once]
        spectra = [piece.pk for piece in batch if piece.is_one_spectrum]
        summaries = [piece.pk for piece in batch if not piece.is_one_spectrum]
        stored = _fetch(spectra, set(origins.values()), points) | _fetch(summaries, kinds, points)
        for piece in batch:
            wanted = set(origins.values()) if piece.is_one_spectrum else kinds
            numbers = {kind: _join(kind, stored.get((piece.pk, kind)), points) for kind in wanted}
            if piece.is_one_spectrum:
                numbers = {kind: _derive(kind, numbers[origins[kind]]) for kind in kinds}
            yield numbers


def _origin_in_a_spectrum(kind: Kind, scale: Scale) -> Kind:
    own = {Kind.MAXIMUM: scale.has_maximum, Kind.MINIMUM: scale.has_minimum, Kind.OCCUPANCY: True}
    return kind if own.get(kind) else Kind.MEAN


def _derive(kind: Kind, values: Any) -> Any:
    if kind is Kind.HISTOGRAMS:
        return Histograms.of(values)
    return ~np.isnan(values) if kind is Kind.COUNTS else values


def _fetch(
    summaries: list[int], kinds: Collection[Kind], points: slice
) -> dict[tuple[int, int], list[tuple[int, bytes]]]:
    narrow = Q(first_point__gt=points.start - HISTOGRAM_POINTS) | ~Q(kind=Kind.HISTOGRAMS)
    rows = Tile.objects.filter(
        narrow,
        summary__in=summaries,
        kind__in=kinds,
        first_point__gt=points.start - POINTS,
        first_point__lt=points.stop,
    )
    found = defaultdict(list)
    for summary, kind, first, data in rows.values_list("summary", "kind", "first_point", "data"):
        found[summary, kind].append((first, bytes(data)))
    return found


def _join(kind: Kind, tiles: list[tuple[int, bytes]] | None, points: slice) -> Any:
    if not tiles:
        raise ThinnedError
    tiles.sort()
    wanted = slice(points.start - tiles[0][0], points.stop - tiles[0][0])
    if kind is Kind.HISTOGRAMS:
        return Histograms.side_by_side([Histograms.unpack(data) for _, data in tiles])[wanted]
    unpack = packing.unpack_counts if kind is Kind.COUNTS else packing.unpack_values
    arrays: list[Any] = [unpack(data) for _, data in tiles]
    return (arrays[0] if len(arrays) == 1 else np.concatenate(arrays))[wanted]
