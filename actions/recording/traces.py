"""Read back what a capture heard, as powers that can be compared and added up."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actions.recording.model import Capture, Content, Graph, Iq, Recording
from hardware.physics import WATTS_PER_VOLT_SQUARED

Reals = NDArray[np.float64]
_MILLIWATTS_PER_VOLT_SQUARED = 1000 * WATTS_PER_VOLT_SQUARED
_AVERAGED = ("mean", "integrated")
_PREFERRED = (*_AVERAGED, "median", "maximum", "sample", "minimum")
# Of samples, so many transforms of this size are taken, evenly spread.
_TRANSFORMS, _SIZE = 256, 1024


class Trace(NamedTuple):
    capture: Capture
    # Power against time is one point, at the centre frequency.
    frequencies: Reals
    # Linear: ten times its logarithm is in `units`.
    powers: Reals
    units: str
    # The noise bandwidth of a point, and how many readings its power is the mean of.
    bandwidth: float
    averages: int
    is_mean: bool
    # Whether its points add up to the power of any signal. Those of a plain sweep count a
    # carrier in full wherever they touch it.
    adds_up: bool = True


def traces_of(recording: Recording, path: Path) -> Iterator[Trace]:
    """One for each capture, unless the recording holds no levels."""
    content = recording.content
    for start, capture in recording.placed_captures() if recording.size else ():
        if content.iq:
            yield _of_samples(recording, content.iq, path)
            continue
        for offset, graph in recording.placed_graphs(start):
            if (
                graph.detector
                and graph.x
                and graph.y_units.startswith(("dB", "watts", "volts", "FS"))
            ):
                values = np.fromfile(path, "<f4", graph.size, offset=4 * offset)
                yield _of_graph(content, capture, graph, values.reshape(-1, graph.length))
                break


def _of_samples(recording: Recording, iq: Iq, path: Path) -> Trace:
    capture, floats = recording.content.captures[0], recording.datatype == "cf32_le"
    stored = np.memmap(path, "<f4" if floats else "<i2", "r").reshape(-1, 2)
    size = min(_SIZE, len(stored))
    count = min(_TRANSFORMS, len(stored) // size)
    starts = np.linspace(0, len(stored) - size, count).astype(int)
    rows = np.array([stored[start : start + size] for start in starts], float) @ np.array([1, 1j])
    rows *= 1 if floats else (iq.volts_per_full_scale or 1) / 2**15
    window = np.blackman(size + 2)[1:-1]
    spectra = np.abs(np.fft.fft(rows * window / window.sum())) ** 2
    in_volts = iq.units == "volts" or iq.volts_per_full_scale is not None
    rate = capture.settings.sample_rate
    return Trace(
        capture,
        capture.settings.frequency + (np.arange(size) - size // 2) * rate / size,
        np.fft.fftshift(spectra.mean(axis=0)) * (_MILLIWATTS_PER_VOLT_SQUARED if in_volts else 1),
        "dBm" if in_volts else "dBFS",
        bandwidth=rate * float(np.sum(window**2) / window.sum() ** 2),
        averages=count,
        is_mean=True,
    )


def _of_graph(content: Content, capture: Capture, graph: Graph, rows: NDArray[np.float32]) -> Trace:
    name = next((name for name in _PREFERRED if name in graph.series), None)
    values = (rows[graph.series.index(name)] if name else np.hypot.reduce(rows)).astype(float)
    units = graph.y_units.removesuffix("/Hz").removesuffix("/√Hz")
    is_density, is_mean = units != graph.y_units, name in _AVERAGED
    if units.startswith("dB"):
        powers = 10 ** (values / 10)
    elif units == "watts":
        powers, units = 1000 * values, "dBm"
    elif units == "volts":
        powers, units = _MILLIWATTS_PER_VOLT_SQUARED * values**2, "dBm"
    else:
        powers, units = values**2, "dBFS"
    if graph.dft is None or graph.x is None:
        averages = graph.length * ((graph.samples_per_point or 1) if is_mean else 1)
        centre, rate = np.array([capture.settings.frequency]), capture.settings.sample_rate
        return Trace(capture, centre, powers.mean(keepdims=True), units, rate, averages, is_mean)
    bandwidth = graph.dft.equivalent_noise_bandwidth
    if is_density:
        powers *= bandwidth
    if in_channels := name == "integrated" or content.occupancy is not None:
        bandwidth = graph.x.step
    frequencies = graph.first_point(capture) + graph.x.step * np.arange(graph.length, dtype=float)
    averages = graph.dft.dfts if is_mean or name == "median" else 1
    adds_up = in_channels or content.sweep is None
    return Trace(capture, frequencies, powers, units, bandwidth, averages, is_mean, adds_up)
