"""Small pictures of recordings of any size. NumPy alone, since the web process uses this too."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import POWER_FLOOR
from actions.dsp.windows import Window, window
from actions.recording.model import BYTES_PER_SAMPLE, Graph, Recording
from bandwatch.documents.files import Readable
from hardware.physics import DBM_AT_ONE_VOLT, WATTS_PER_VOLT_SQUARED

Values = NDArray[np.floating]
FFT_SIZE = 512
# The most samples that one spectrogram reads.
MAX_SAMPLES = 2**23
# Flat, so that a carrier reads its power wherever it falls between two bins.
DETECTION_WINDOW: Window = "flattop"
# In transforms.
_STRETCH, _MOST_STRETCHES = 8, 64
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


class Detected(NamedTuple):
    mean: Values
    maximum: Values

    def tobytes(self) -> bytes:
        return np.array(self, "<f4").tobytes()

    @classmethod
    def frombytes(cls, stored: bytes | memoryview) -> "Detected":
        """Raises ValueError."""
        if len(stored) > 8 * FFT_SIZE:
            raise ValueError(f"a spectrum of samples has {FFT_SIZE} points at most")
        return cls(*np.frombuffer(stored, "<f4").reshape(2, -1))


def _read(path: Readable, dtype: str, count: int, offset: int) -> NDArray[Any]:
    with path.open("rb") as file:
        file.seek(offset)
        return np.frombuffer(file.read(count * np.dtype(dtype).itemsize), dtype)


def read_graph(path: Readable, start: int, graph: Graph) -> Values:
    """A row for each series."""
    return _read(path, "<f4", graph.size, 4 * start).reshape(-1, graph.length)


def spectrogram(path: Readable, recording: Recording, rows: int) -> Spectrogram:
    """Mean power in Hann-windowed bins. Of a long recording, only the start of each row is read."""
    total = recording.samples_per_capture
    size = min(FFT_SIZE, total)
    rows = min(rows, total // size)
    count = max(min(total, MAX_SAMPLES) // rows // size, 1) * size
    weights = np.hanning(size + 2)[1:-1].astype(np.float32)
    power = np.empty((rows, size))
    for row in range(rows):
        frames = _read_iq(path, recording, row * total // rows, count).reshape(-1, size)
        spectra = np.fft.fft(frames * (weights / weights.sum()))
        power[row] = np.fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=0))
    return Spectrogram(_as_levels(power, recording), units_of_iq(recording), rows * count / total)


def detect(path: Readable, recording: Recording) -> Detected:
    """Of IQ samples. Of a long recording, only some transforms are made, spread evenly."""
    total = recording.samples_per_capture
    size = min(FFT_SIZE, total)
    stretches = min(max(total // (_STRETCH * size), 1), _MOST_STRETCHES)
    count = min(total // stretches // size, 2 * _STRETCH) * size
    weights = window(DETECTION_WINDOW, size).astype(np.float32)
    starts = (index * total // stretches for index in range(stretches))
    samples = np.concatenate([_read_iq(path, recording, start, count) for start in starts])
    spectra = np.fft.fft(samples.reshape(-1, size) * (weights / weights.sum()))
    power = np.fft.fftshift(np.abs(spectra) ** 2, axes=1)
    levels = _as_levels(np.array([power.mean(axis=0), power.max(axis=0)]), recording)
    return Detected(*levels.astype(np.float32))


def units_of_iq(recording: Recording) -> str:
    iq = recording.content.iq
    in_volts = iq is not None and (iq.units == "volts" or iq.volts_per_full_scale is not None)
    return "dBm" if in_volts else "dBFS"


def _as_levels(power: Values, recording: Recording) -> Values:
    return _decibels(power) + (DBM_AT_ONE_VOLT if units_of_iq(recording) == "dBm" else 0)


def _read_iq(path: Readable, recording: Recording, first: int, count: int) -> NDArray[np.complex64]:
    offset = first * BYTES_PER_SAMPLE[recording.datatype]
    if recording.datatype == "cf32_le":
        return _read(path, "<c8", count, offset)
    iq = recording.content.iq
    scale = ((iq and iq.volts_per_full_scale) or 1) / 2**15
    parts = _read(path, "<i2", 2 * count, offset).astype(np.float32)
    return (parts * np.float32(scale)).view(np.complex64)


def traces(path: Readable, recording: Recording) -> list[Trace]:
    """The spectrum of each capture, if the recording has one as a graph."""
    found = []
    for capture_start, each in recording.placed_captures():
        for start, graph in recording.placed_graphs(capture_start):
            if graph.x and graph.dft and graph.y_units != "percent":
                name = next((name for name in _PREFERRED_SERIES if name in graph.series), None)
                levels, units = in_decibels(read_graph(path, start, graph), graph, name)
                found.append(_trace(graph.first_point(each), graph.x.step, levels, units))
                break
    return found


def _trace(first: float, step: float, levels: Values, units: str) -> Trace:
    return Trace(first - step / 2, first + (len(levels) - 0.5) * step, levels, units)


def in_decibels(series: Values, graph: Graph, name: str | None) -> tuple[Values, str]:
    """The series of that name, or else the magnitude of them all, and its units."""
    unit, per, _ = graph.y_units.partition("/")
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
