"""The statistics of several summaries together."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from bandwatch.monitoring.history.histograms import Histograms
from bandwatch.monitoring.history.tiles import Kind, Numbers
from bandwatch.monitoring.spectrum import Indices

_NEPERS_PER_DB = np.float32(math.log(10) / 10)
_HISTOGRAMS_AT_ONCE = 16
_COMBINE: dict[Kind, np.ufunc] = {Kind.MAXIMUM: np.fmax, Kind.MINIMUM: np.fmin}


def pool(parts: Iterable[Numbers], columns: Indices | None = None) -> Numbers:
    """Point by point, or in columns that begin at these points. A mean is of linear power."""
    totals: dict[Kind, Any] = {}
    histograms: list[Histograms] = []
    for part in parts:
        for kind, array in part.items():
            if kind is Kind.HISTOGRAMS:
                histograms.append(array)
            elif kind in totals:
                combine = _COMBINE.get(kind, np.add)
                combine(totals[kind], _term(kind, part), out=totals[kind])
            else:
                totals[kind] = _term(kind, part).astype(np.float32 if kind in _COMBINE else float)
        if len(histograms) > _HISTOGRAMS_AT_ONCE:
            histograms = [Histograms.added(histograms)]
    if columns is not None:
        totals = {k: _COMBINE.get(k, np.add).reduceat(v, columns) for k, v in totals.items()}
    if histograms:
        is_done = len(histograms) == 1 and columns is None
        totals[Kind.HISTOGRAMS] = (
            histograms[0] if is_done else Histograms.added(histograms, columns)
        )
    return _means(totals)


def _term(kind: Kind, part: Numbers) -> Any:
    if kind not in (Kind.MEAN, Kind.OCCUPANCY):
        return part[kind]
    linear = np.exp(part[kind] * _NEPERS_PER_DB) if kind is Kind.MEAN else part[kind]
    # Unlike `maximum`, this turns NaN into 0.
    return np.fmax(linear, 0) * part[Kind.COUNTS]


def _means(totals: dict[Kind, Any]) -> Numbers:
    if Kind.COUNTS in totals:
        counts = np.where(totals[Kind.COUNTS] > 0, totals[Kind.COUNTS], np.nan)
        totals[Kind.COUNTS] = totals[Kind.COUNTS].astype(np.int64)
        if Kind.MEAN in totals:
            totals[Kind.MEAN] = 10 * np.log10(totals[Kind.MEAN] / counts)
        if Kind.OCCUPANCY in totals:
            totals[Kind.OCCUPANCY] /= counts
    return totals
