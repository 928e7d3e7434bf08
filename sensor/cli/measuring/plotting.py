"""A picture of a measurement: a panel for each kind of graph that it has."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from actions.recording.model import Capture, Graph, Recording
from bandwatch.documents.quantities import format_hertz, format_time
from scheduler.storage import spectra
from scheduler.storage.spectra import Values
from sensor.cli.measuring.findings import Measured

MOST_POINTS, MOST_LABELS, MOST_SPECTROGRAMS, SPECTROGRAM_ROWS = 8000, 12, 4, 300
# So few are each marked.
FEW_POINTS = 40
_FREQUENCY = "Frequency (MHz)"


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str


class Curve(NamedTuple):
    panel: Panel
    label: str
    x: Values
    y: Values


def draw(measured: Measured, remarks: str) -> Figure:
    panels: dict[Panel, list[Curve]] = defaultdict(list)
    for curve in _curves(measured):
        panels[curve.panel].append(curve)
    of_iq = [each for each in measured if each[1].content.iq][:MOST_SPECTROGRAMS]
    rows = len(panels) + len(of_iq)
    figure = Figure(figsize=(11, 1.2 + 3.2 * rows), layout="constrained")
    places = iter(figure.subplots(rows, squeeze=False)[:, 0])
    for panel, curves in panels.items():
        _draw_curves(next(places), panel, curves)
    for path, recording in of_iq:
        _draw_spectrogram(figure, next(places), path, recording)
    first = measured[0][1]
    when = format_time(first.content.captures[0].time, "seconds")
    figure.suptitle(f"{first.origin.action}, {when}{remarks}", parse_math=False)
    return figure


def _curves(measured: Measured) -> Iterator[Curve]:
    first = measured[0][1]
    is_stepped = len(set(first.task_frequencies)) > 1 and not first.content.sweep
    for path, recording in measured:
        if recording.content.iq:
            yield from _of_samples(path, recording)
        for capture_start, capture in recording.placed_captures():
            for start, graph in recording.placed_graphs(capture_start):
                rows = spectra.read_graph(path, start, graph)
                yield from _of_graph(graph, rows, capture, is_stepped)
    if bearing := first.bearing:
        panel = Panel(str(bearing), "Azimuth (°)", f"Level ({bearing.units})")
        yield Curve(panel, "", np.array(bearing.azimuths), np.array(bearing.levels))


def _baseband(capture: Capture, size: int) -> Values:
    settings = capture.settings
    offsets = (np.arange(size) - size // 2) * settings.sample_rate / size
    return np.asarray(settings.frequency + offsets) / 1e6


def _of_samples(path: Path, recording: Recording) -> Iterator[Curve]:
    found = spectra.detect(path, recording)
    panel = Panel("Spectrum", _FREQUENCY, f"Level ({spectra.units_of_iq(recording)})")
    x = _baseband(recording.content.captures[0], len(found.mean))
    yield Curve(panel, "maximum", x, found.maximum)
    yield Curve(panel, "mean", x, found.mean)


def _of_graph(graph: Graph, rows: Values, capture: Capture, is_stepped: bool) -> Iterator[Curve]:
    quantity = {"percent": "Share of the time", "dB": graph.name}.get(graph.y_units, "Level")
    y_label = f"{quantity} ({graph.y_units.replace('percent', '%')})"
    axis, tuned = graph.x or graph.y, capture.settings.frequency
    suffix = f" at {format_hertz(round(tuned))}" * is_stepped
    if axis is None or graph.length == 1:
        along, x_label, suffix = np.array([tuned / 1e6]), _FREQUENCY, ""
    else:
        along = graph.first_point(capture) + axis.step * np.arange(graph.length, dtype=float)
        x_label = f"{'Time' if graph.x_units == 's' else 'Position'} ({graph.x_units})"
        if graph.y:
            x_label = f"Share of the samples above the level ({graph.x_units})"
        elif graph.x_units == "Hz":
            along, suffix = along / 1e6, ""
            x_label = _FREQUENCY if graph.dft else "Offset from the tuning (MHz)"
    panel = Panel(graph.name, x_label.replace("percent", "%"), y_label)
    for name, row in zip(graph.series or ("",), rows, strict=True):
        label = f"{name.replace('_', ' ')}{suffix}".strip()
        yield Curve(panel, label, *((row, along) if graph.y else _thinned(along, row)))


def _thinned(x: Values, y: Values) -> tuple[Values, Values]:
    """Each stretch as its lowest and its highest value, so that no peak is lost."""
    if len(x) <= MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x), MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    return np.repeat(x[starts], 2), np.column_stack(extremes).ravel()


def _draw_curves(axes: Axes, panel: Panel, curves: list[Curve]) -> None:
    colours: dict[str, str] = {}
    for _, label, x, y in curves:
        is_new = label not in colours
        colour = colours.setdefault(label, f"C{len(colours)}")
        marker = "o" if len(x) <= FEW_POINTS else ""
        # One sample is the noisiest series, and would hide the others.
        order = 1.6 if label.startswith("sample") else 2
        axes.plot(x, y, marker=marker, color=colour, lw=0.8, zorder=order, label=label * is_new)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.ticklabel_format(useOffset=False)
    axes.margins(x=0.02 if len(curves[0].x) <= FEW_POINTS else 0)
    axes.grid(alpha=0.3)
    if any(colours) and len(colours) <= MOST_LABELS:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _draw_spectrogram(figure: Figure, axes: Axes, path: Path, recording: Recording) -> None:
    found = spectra.spectrogram(path, recording, SPECTROGRAM_ROWS)
    capture, size = recording.content.captures[0], found.levels.shape[1]
    x, half_bin = _baseband(capture, size), capture.settings.sample_rate / size / 2e6
    extent = x[0] - half_bin, x[-1] + half_bin, 1000 * capture.duration_s, 0
    lowest = float(np.percentile(found.levels, 5))
    image = axes.imshow(found.levels, aspect="auto", extent=extent, vmin=lowest)
    share = f", from {100 * found.coverage:.2g} % of the samples" * (found.coverage < 0.5)
    axes.set(title=f"Spectrogram{share}", xlabel=_FREQUENCY, ylabel="Time (ms)")
    axes.ticklabel_format(useOffset=False)
    figure.colorbar(image, axes.inset_axes((1.01, 0, 0.02, 1)), label=f"Level ({found.units})")
