"""Small pictures of recordings of any size. NumPy alone, since the web process uses this too."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import POWER_FLOOR
from actions.recording.model import BYTES_PER_SAMPLE, Graph, Recording
from hardware.physics import DBM_AT_ONE_VOLT, WATTS_PER_VOLT_SQUARED

Values = NDArray[np.floating]
FFT_SIZE = 512
# The most samples that one spectrogram reads.
MAX_SAMPLES = 2**23
_BLOCK = 2**14
_PREFERRED_SERIES = ("mean", "maximum", "median", "sample", "minimum", "integrated")


class Trace(NamedTuple):
    """Levels in decibels, on cells of equal width between two frequencies."""

    low: float
    high: float
    levels: Values
    units: str


class Spectrogram(NamedTuple):
    # A row for each stretch of time, from low to high frequency.
    levels: Values
    units: str
    # The share of the samples that went into it.
    coverage: float


def read_graph(path: Path, start: int, graph: Graph) -> Values:
    """A row for each series."""
    return np.fromfile(path, "<f4", graph.size, offset=4 * start).reshape(-1, graph.length)


def spectrogram(
    path: Path, recording: Recording, rows: int, budget: int = MAX_SAMPLES
) -> Spectrogram:
    """Mean power in Hann-windowed bins. Of a long recording, only the start of each row is read."""
    total = recording.samples_per_capture
    size = min(FFT_SIZE, total)
    rows = min(rows, total // size)
    count = max(min(total, budget) // rows // size, 1) * size
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    power = np.empty((rows, size))
    for row in range(rows):
        frames = _read_iq(path, recording, row * total // rows, count).reshape(-1, size)
        spectra = np.fft.fft(frames * (window / window.sum()))
        power[row] = np.fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=0))
    iq = recording.content.iq
    in_volts = iq is not None and (iq.units == "volts" or iq.volts_per_full_scale is not None)
    levels = _decibels(power) + (DBM_AT_ONE_VOLT if in_volts else 0)
    return Spectrogram(levels, "dBm" if in_volts else "dBFS", rows * count / total)


def _read_iq(path: Path, recording: Recording, first: int, count: int) -> NDArray[np.complex64]:
    offset = first * BYTES_PER_SAMPLE[recording.datatype]
    if recording.datatype == "cf32_le":
        return np.fromfile(path, "<c8", count, offset=offset)
    iq = recording.content.iq
    scale = ((iq and iq.volts_per_full_scale) or 1) / 2**15
    parts = np.fromfile(path, "<i2", 2 * count, offset=offset).astype(np.float32)
    return (parts * np.float32(scale)).view(np.complex64)


def traces(path: Path, recording: Recording) -> list[Trace]:
    """The spectrum of each capture, if the recording has one."""
    if recording.content.iq:
        capture = recording.content.captures[0].settings
        picture = spectrogram(path, recording, 32, 2**18)
        mean = _decibels(np.mean(10 ** (picture.levels / 10), axis=0))
        step = capture.sample_rate / len(mean)
        return [_trace(capture.frequency - len(mean) // 2 * step, step, mean, picture.units)]
    found = []
    for capture_start, each in recording.placed_captures():
        for start, graph in recording.placed_graphs(capture_start):
            if graph.x and graph.dft and graph.y_units != "percent":
                levels, units = _in_decibels(read_graph(path, start, graph), graph)
                found.append(_trace(graph.first_point(each), graph.x.step, levels, units))
                break
    return found


def _trace(first: float, step: float, levels: Values, units: str) -> Trace:
    return Trace(first - step / 2, first + (len(levels) - 0.5) * step, levels, units)


def _in_decibels(series: Values, graph: Graph) -> tuple[Values, str]:
    unit, per, _ = graph.y_units.partition("/")
    name = next((name for name in _PREFERRED_SERIES if name in graph.series), None)
    if unit.startswith("dB"):
        return series[graph.series.index(name) if name else 0], graph.y_units
    rows = series[graph.series.index(name)][np.newaxis] if name else series
    scale = {"FS": 1, "watts": 1000}.get(unit, 1000 * WATTS_PER_VOLT_SQUARED)
    levels = np.empty(graph.length, np.float32)
    # In blocks, since the largest graph takes 67 MB for each copy in double precision.
    for start in range(0, graph.length, _BLOCK):
        sizes = np.hypot.reduce(rows[:, start : start + _BLOCK], dtype=float)
        levels[start : start + _BLOCK] = _decibels(scale * (sizes if unit == "watts" else sizes**2))
    return levels, "dBFS" if unit == "FS" else f"dBm{'/Hz' if per else ''}"


def _decibels(power: Values) -> Values:
    return np.asarray(10 * np.log10(np.maximum(power, POWER_FLOOR)))


def combine(parts: list[Trace], columns: int) -> Trace:
    """At most `columns` cells, each the highest level in it, and NaN where nothing was measured."""
    parts = [part for part in parts if part.units == parts[0].units]
    low, high = min(part.low for part in parts), max(part.high for part in parts)
    finest = min((part.high - part.low) / len(part.levels) for part in parts)
    columns = min(columns, round((high - low) / finest))
    levels = np.full(columns, np.nan)
    for part in parts:
        # Repeated until no cell is wider than a column, so that none leaves a column empty.
        width = (part.high - part.low) / len(part.levels)
        values = np.repeat(part.levels, int(np.ceil(width * columns / (high - low) - 1e-6)))
        centres = part.low + (np.arange(len(values)) + 0.5) * (part.high - part.low) / len(values)
        np.fmax.at(levels, ((centres - low) / (high - low) * columns).astype(int), values)
    return Trace(low, high, levels, parts[0].units)
