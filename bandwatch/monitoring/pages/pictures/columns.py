"""Fit a band's points into the columns of a picture, so that no peak is lost."""

import base64
import math
from typing import Any

import numpy as np

from bandwatch.monitoring.history.reading import History
from bandwatch.monitoring.spectrum import Values

# A byte of 0 is what was not measured.
_STEP, _MOST_STEPS = 0.5, 254


class Columns:
    def __init__(self, history: History, most: int) -> None:
        lows, highs = history.bounds
        point = float((highs - lows).min())
        width = math.ceil((highs[-1] - lows[0]) / most / point - 1e-6) * point
        places = (history.frequencies - lows[0]) // width
        self._firsts = np.unique(places, return_index=True)[1]
        self._lows, self._highs = lows[self._firsts], np.maximum.reduceat(highs, self._firsts)

    def runs(self) -> list[list[float]]:
        """Neighbours of one width, as their lower edge, their upper edge and their number."""
        widths, apart = self._highs - self._lows, self._lows[1:] - self._highs[:-1]
        differs = np.maximum(np.abs(np.diff(widths)), np.abs(apart)) > 1e-4 * widths[1:]
        runs = np.split(np.arange(len(widths)), np.flatnonzero(differs) + 1)
        return [[float(self._lows[run[0]]), float(self._highs[run[-1]]), len(run)] for run in runs]

    def peaks(self, values: Values) -> Values:
        return np.asarray(np.fmax.reduceat(values, self._firsts), float)

    def in_tenths(self, values: Values) -> list[float | None]:
        peaks = self.peaks(values).round(1).tolist()
        return [each if math.isfinite(each) else None for each in peaks]

    def in_bytes(self, values: Values) -> dict[str, Any]:
        """A value is `base` + `step` × its byte. The bytes are in Base64."""
        peaks = self.peaks(values)
        measured = peaks[np.isfinite(peaks)]
        low, high = (math.floor(measured.min()), measured.max()) if measured.size else (0, 0)
        step = _STEP * max(math.ceil((high - low) / _STEP / _MOST_STEPS), 1)
        codes = np.where(np.isfinite(peaks), np.rint((peaks - low) / step) + 1, 0)
        text = base64.b64encode(codes.astype(np.uint8).tobytes()).decode()
        return {"base": low - step, "step": step, "bytes": text}
