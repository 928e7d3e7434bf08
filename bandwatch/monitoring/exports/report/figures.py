"""What the templates need to draw each figure. Places are in pixels from a plot's top left."""

import math
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from bandwatch.monitoring.exports.report import pictures, png
from bandwatch.monitoring.exports.report.pictures import HEIGHT, WIDTH, Occupancy, Waterfall
from bandwatch.monitoring.history import grains
from bandwatch.monitoring.history.reading import History
from bandwatch.monitoring.spectrum import Values

Figure = dict[str, Any]
_SPECTRA_HEIGHT, _BARS_HEIGHT, _HOUR_HEIGHT, _KEY_WIDTH = 230, 100, 7, 200
_MOST_TICKS = 8
# The least that a scale spans, so that noise does not look like signals.
_LEAST_DB = 20
_CLOCK_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, *(3600 * n for n in (1, 2, 3, 6, 12, 24)))


class Tick(NamedTuple):
    place: float
    label: str


def spectra(whole: History, series: dict[str, Values]) -> Figure:
    traces = {
        name: pictures.across(whole, series[name], np.fmin if name == "minimum" else np.fmax)
        for name in ("maximum", "median", "minimum")
    }
    low = 10 * math.floor(np.nanmin(traces["minimum"]) / 10)
    high = max(10 * math.ceil(np.nanmax(traces["maximum"]) / 10 + 0.1), low + _LEAST_DB)
    scale = _SPECTRA_HEIGHT / (high - low)
    return _over_frequency(whole, _SPECTRA_HEIGHT) | {
        "y_ticks": _ticks(high, low, _SPECTRA_HEIGHT),
        "y_title": whole.setup.scale.units,
        "traces": {name: _path((high - levels) * scale) for name, levels in traces.items()},
    }


def waterfall(whole: History, picture: Waterfall) -> Figure:
    low = math.floor(np.nanpercentile(picture.levels, 5))
    high = max(math.ceil(np.nanmax(picture.levels)), low + _LEAST_DB)
    return (
        _over_frequency(whole, HEIGHT)
        | _shaded(picture.levels, low, high, whole.setup.scale.units)
        | {"y_ticks": _time_ticks(whole.period.start, whole.period.stop)}
    )


def busiest_by_hour(whole: History, occupancy: Occupancy) -> Figure:
    return (
        _over_frequency(whole, 24 * _HOUR_HEIGHT)
        | _shaded(occupancy.busiest.repeat(_HOUR_HEIGHT, axis=0), 0, 100, "%")
        | {"y_ticks": [Tick(hour * _HOUR_HEIGHT, f"{hour:02}:00") for hour in range(0, 25, 3)]}
    )


def band_by_hour(occupancy: Occupancy) -> Figure:
    highest, width = max(float(np.fmax.reduce(occupancy.of_band, initial=0)), 0.01), WIDTH / 24
    step = _round_step(highest / 4)
    top = step * math.ceil(highest / step)
    bars = [
        {
            "hour": hour,
            "percent": percent,
            "x": hour * width + 2,
            "y": round(_BARS_HEIGHT * (1 - percent / top), 1),
            "height": round(_BARS_HEIGHT * percent / top, 1),
        }
        for hour, percent in enumerate(occupancy.of_band.tolist())
        if not math.isnan(percent)
    ]
    return {
        "width": WIDTH,
        "height": _BARS_HEIGHT,
        "x_ticks": [Tick(hour * width, f"{hour:02}:00") for hour in range(0, 25, 3)],
        "x_title": "Hour of the day, UTC",
        "y_ticks": _ticks(top, 0, _BARS_HEIGHT, most=5),
        "y_title": "% of the band",
        "bar_width": width - 4,
        "bars": bars,
        "unmeasured": [hour * width + 2 for hour in np.flatnonzero(np.isnan(occupancy.of_band))],
    }


def _over_frequency(whole: History, height: int) -> Figure:
    low, high = pictures.band_of(whole)
    ticks = _ticks(low / 1e6, high / 1e6, WIDTH)
    return {"width": WIDTH, "height": height, "x_ticks": ticks, "x_title": "MHz"}


def _shaded(values: Values, low: float, high: float, units: str) -> Figure:
    key = {
        "image": png.data_url(np.linspace(low, high, _KEY_WIDTH)[np.newaxis], low, high),
        "width": _KEY_WIDTH,
        "ticks": _ticks(low, high, _KEY_WIDTH, most=6),
        "units": units,
    }
    return {"image": png.data_url(values, low, high), "key": key}


def _path(heights: Values) -> str:
    """A level stroke for each pixel, with the pen lifted where nothing was measured."""
    strokes, is_down = [], False
    for x, y in enumerate(heights.tolist()):
        if not math.isnan(y):
            strokes.append(f"V{y:.1f}h1" if is_down else f"M{x} {y:.1f}h1")
        is_down = not math.isnan(y)
    return "".join(strokes)


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * 0.999)


def _ticks(first: float, last: float, length: int, most: int = _MOST_TICKS) -> list[Tick]:
    step = _round_step(abs(last - first) / most)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    low, high = sorted((first / step, last / step))
    values = (step * n for n in range(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1))
    return [
        Tick(round((value - first) / (last - first) * length, 1), f"{value:.{decimals}f}")
        for value in values
    ]


def _time_ticks(start: datetime, stop: datetime) -> list[Tick]:
    least = (stop - start).total_seconds() / (_MOST_TICKS + 2)
    step: float | None = next((each for each in _CLOCK_STEPS if each >= least), None)
    step = step or grains.DAY * _round_step(least / grains.DAY)
    layout = "%H:%M:%S" if step < 60 else "%m-%d %H:%M" if step < grains.DAY else "%Y-%m-%d"
    first, length = grains.ceiling(start, step), timedelta(seconds=step)
    times = (first + n * length for n in range((stop - first) // length + 1))
    return [
        Tick(round((time - start) / (stop - start) * HEIGHT, 1), time.strftime(layout))
        for time in times
    ]
