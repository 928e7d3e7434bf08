"""A result's recordings as the spectra that monitoring is fed with."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from actions.dsp.windows import enbw_bins
from actions.recording.model import Capture, Content, Graph, Recording
from bandwatch.documents.files import Readable
from bandwatch.monitoring.spectrum import Scale, Segment, Spectrum, Values
from scheduler.storage import spectra
from scheduler.storage.spectra import Detected

# Of one result. More would take the worker hundreds of megabytes.
MAX_POINTS = 2**21
_ROUGH_DEGREES = 5
_LEVEL_SERIES = ("mean", "median", "sample", "integrated", "maximum", "minimum")


class _Part(NamedTuple):
    """One capture."""

    segment: Segment
    # What parts must share to lie side by side in one spectrum.
    kind: tuple[tuple[str, Any], ...]
    settings: dict[str, Any]
    # By the names of a Spectrum's fields.
    arrays: dict[str, Any]


def spectra_of(recordings: Sequence[tuple[Readable | Detected, Recording]]) -> tuple[Spectrum, ...]:
    """Steps of frequency make one spectrum. Steps of gain or of azimuth make one each.

    In the place of IQ samples there may be what has been detected in them.
    """
    repeats: dict[str, list[_Part]] = defaultdict(list)
    points = 0
    for data, recording in recordings:
        for part in _parts(data, recording):
            repeats[repr(part[:3])].append(part)
            if (points := points + part.segment.count) > MAX_POINTS:
                raise ValueError(f"it has more than {MAX_POINTS:,} points")
    layers: list[list[_Part]] = []
    for part in sorted(map(_pooled, repeats.values()), key=lambda part: part.segment.low):
        layer = next((layer for layer in layers if _follows(part, layer[-1])), None)
        if layer is None:
            layers.append(layer := [])
        layer.append(part)
    return tuple(map(_joined, layers))


def _parts(data: Readable | Detected, recording: Recording) -> Iterator[_Part]:
    if isinstance(data, Detected):
        return _of_iq(data, recording)
    if recording.content.iq:
        return _of_iq(spectra.detect(data, recording), recording)
    return _of_graphs(data, recording)


def _of_iq(found: Detected, recording: Recording) -> Iterator[_Part]:
    capture = recording.content.captures[0]
    size, rate = len(found.mean), capture.settings.sample_rate
    if size > 1:
        first = capture.settings.frequency - size // 2 * rate / size
        resolution = enbw_bins(spectra.DETECTION_WINDOW, size) * rate / size
        segment = _segment(first, rate / size, size, resolution, capture, recording.content)
        reference = capture.calibration.sensor.reference if capture.calibration else None
        kind = _kind(
            capture, units=spectra.units_of_iq(recording), reference=reference, detector="mean"
        )
        settings = _settings(capture, recording.content) | {"window": spectra.DETECTION_WINDOW}
        yield _Part(segment, kind, settings, {"level": found.mean, "maximum": found.maximum})


def _of_graphs(path: Readable, recording: Recording) -> Iterator[_Part]:
    content, sweep = recording.content, recording.content.sweep
    for capture_start, capture in recording.placed_captures():
        graphs = [each for each in recording.placed_graphs(capture_start) if each[1].dft]
        start, graph = next((each for each in graphs if each[1].y_units != "percent"), (0, None))
        if not (graph and graph.x and graph.dft):
            continue
        detector, units, arrays = _levels(spectra.read_graph(path, start, graph), graph)
        first, settings = graph.first_point(capture), _settings(capture, content)
        resolution = sweep.resolution_bandwidth if sweep else graph.dft.equivalent_noise_bandwidth
        segment = _segment(first, graph.x.step, graph.length, resolution, capture, content)
        if sweep:
            arrays["flagged"] = _flagged(segment, sweep.flagged)
        else:
            settings |= {"window": graph.dft.window, "transforms": graph.dft.dfts}
        if content.occupancy:
            arrays["occupancy"] = spectra.read_graph(path, *graphs[0])[0]
            settings |= _thresholds(recording)
        kind = _kind(capture, units=units, reference=graph.reference, detector=detector)
        yield _Part(segment, kind, settings, arrays)


def _levels(series: Values, graph: Graph) -> tuple[str, str, dict[str, Any]]:
    detector = next((name for name in _LEVEL_SERIES if name in graph.series), None)
    level, units = spectra.in_decibels(series, graph, detector)
    extremes: list[str] = [
        name for name in ("maximum", "minimum") if name in graph.series and name != detector
    ]
    arrays = {name: spectra.in_decibels(series, graph, name)[0] for name in extremes}
    return detector or "sample", units, {"level": level, **arrays}


def _segment(
    first: float, step: float, count: int, resolution: float, capture: Capture, content: Content
) -> Segment:
    segment = Segment(
        first=round(first, 3), step=step, count=count, resolution_bandwidth=round(resolution, 3)
    )
    if content.sweep:
        return segment
    edges = filter(None, (each.passband_edge for each in content.filters))
    tuning = {
        "tuned_to": round(capture.settings.frequency, 3),
        "sample_rate": capture.settings.sample_rate,
        "passband_edge": min(edges, default=None),
    }
    return segment.model_copy(update=tuning)


def _flagged(segment: Segment, ranges: Sequence[tuple[float, float]]) -> np.ndarray:
    flagged = np.zeros(segment.count, bool)
    for first, last in np.rint((np.reshape(ranges, (-1, 2)) - segment.first) / segment.step).astype(
        int
    ):
        flagged[max(first, 0) : last + 1] = True
    return flagged


def _kind(capture: Capture, **scale: Any) -> tuple[tuple[str, Any], ...]:
    return (*scale.items(), *_direction(capture).items())


def _direction(capture: Capture) -> dict[str, float]:
    """As asked for, since a rotator never stops in quite the same place twice. Else roughly."""
    if not (pointing := capture.pointing):
        return {}
    angles = {
        "azimuth_angle": (pointing.requested_azimuth, pointing.azimuth),
        "elevation_angle": (pointing.requested_elevation, pointing.elevation),
    }
    return {
        name: round(found / _ROUGH_DEGREES) * _ROUGH_DEGREES if asked is None else asked
        for name, (asked, found) in angles.items()
        if found is not None
    }


def _settings(capture: Capture, content: Content) -> dict[str, Any]:
    settings: dict[str, Any] = capture.settings.flattened() | _direction(capture)
    del settings["frequency"]
    if capture.rf_path:
        settings["rf_path"] = capture.rf_path
    if content.filters:
        settings["filter"] = "; ".join(each.description for each in content.filters)
    if sweep := content.sweep:
        # Roughly, since they differ a little when a sweep has had to give up its overlap.
        settings["dwell_time"] = float(f"{sweep.dwell_time:.1g}")
        settings["video_bandwidth"] = float(f"{sweep.video_bandwidth:.1g}")
    return settings


def _thresholds(recording: Recording) -> dict[str, Any]:
    given = recording.origin.overrides.items()
    return {name.lower(): value for name, value in given if name.lower().startswith("threshold")}


def _pooled(parts: list[_Part]) -> _Part:
    """Captures that repeat one another, so that a result still counts once."""
    if len(parts) == 1:
        return parts[0]
    arrays = {}
    for name in parts[0].arrays:
        stack = np.array([part.arrays[name] for part in parts], float)
        if name == "level":
            arrays[name] = 10 * np.log10(np.mean(10 ** (stack / 10), axis=0))
        elif name == "occupancy":
            arrays[name] = stack.mean(axis=0)
        else:
            pooled = (np.fmin if name == "minimum" else np.fmax).reduce(stack)
            arrays[name] = pooled.astype(parts[0].arrays[name].dtype)
    return parts[0]._replace(arrays=arrays)


def _follows(part: _Part, last: _Part) -> bool:
    ours, theirs = part.segment, last.segment
    goes_further = min(ours.low - theirs.low, ours.high - theirs.high) > 2 * max(
        ours.step, theirs.step
    )
    return part.kind == last.kind and part.arrays.keys() == last.arrays.keys() and goes_further


def _joined(parts: list[_Part]) -> Spectrum:
    """Where two overlap, each keeps the half that is nearer its own centre."""
    cuts = [(a.segment.high + b.segment.low) / 2 for a, b in pairwise(parts)]
    segments, arrays = [], defaultdict(list)
    for part, low, high in zip(parts, [-np.inf, *cuts], [*cuts, np.inf], strict=True):
        points = part.segment.frequencies
        first, end = np.searchsorted(points, (low, high)).tolist()
        if first < end:
            kept = {"first": float(points[first]), "count": end - first}
            segments.append(part.segment.model_copy(update=kept))
            for name, values in part.arrays.items():
                arrays[name].append(values[first:end])
    kind = dict(parts[0].kind)
    scale = Scale(
        segments=tuple(segments),
        has_maximum="maximum" in arrays,
        has_minimum="minimum" in arrays,
        settings=_common_settings(parts),
        units=kind["units"],
        reference=kind["reference"],
        detector=kind["detector"],
    )
    return Spectrum(scale, **{name: np.concatenate(values) for name, values in arrays.items()})


def _common_settings(parts: list[_Part]) -> dict[str, Any]:
    """One value for each, or a list with one for each step."""
    names = sorted({name for part in parts for name in part.settings})
    listed = {name: [part.settings.get(name) for part in parts] for name in names}
    return {
        name: each[0] if each.count(each[0]) == len(each) else each for name, each in listed.items()
    }
