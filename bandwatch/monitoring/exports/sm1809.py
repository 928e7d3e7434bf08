"""The exchange format of Recommendation ITU-R SM.1809.

A line has only a time of day, and one that is no later than the last means the next day. An axis
has only its ends and its length. What cannot be said in those terms is refused.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.history import grains
from bandwatch.monitoring.history.reading import STREAMED, History, Question
from bandwatch.monitoring.models import Setup
from bandwatch.monitoring.project import Site

UNITS = ("dBm", "dBuV/m")
# Of a line that pools several results, by its statistic.
TRACE_MODES = {"mean": "Average", "maximum": "MaxHold", "minimum": "MinHold"}
_DETECTORS = {"mean": "RMS", "integrated": "RMS", "maximum": "Peak", "minimum": "Negative Peak"}
# Most of a period's seconds hold no scan, so only the work of reading those that do is limited.
_LIMITS = STREAMED._replace(values=2**62)
_SECOND, _DAY = timedelta(seconds=1), timedelta(days=1)
# In hertz. The first point of each segment is rounded to a millihertz.
_EVEN_WITHIN = 0.002
_VALUES_AT_ONCE = 4096


class Exchange:
    """Checked when it is made. Without a `time_step`, each result that is still kept is a line."""

    def __init__(self, setup: Setup, question: Question, site: Site) -> None:
        _check(setup, question)
        self.history = History(setup, _in_whole_seconds(setup, question), _LIMITS)
        self._site, (self._statistic,) = site, question.statistics
        summaries = self.history.summaries()
        self._times = [
            time if question.time_step else grains.floor(min(node.first for node in nodes), 1)
            for time, nodes in summaries.items()
        ]
        _check_times(self._times)
        self._results = sum(node.results for nodes in summaries.values() for node in nodes)
        self._bands = _even_bands(self.history)

    @property
    def warning_kinds(self) -> list[str]:
        applies = {"pooled_scans": self._is_pooled, "no_position": self._site.latitude is None}
        return [kind for kind, does in applies.items() if does]

    @property
    def _is_pooled(self) -> bool:
        return self._results > len(self._times)

    def lines(self) -> Iterator[str]:
        yield "".join(f"{name} {value}\n" for name, value in self._header().items()) + "\n"
        for time, (_, series) in zip(self._times, self.history.rows(), strict=True):
            text = f"{time:%H:%M:%S}"
            for band in self._bands:
                levels = series[self._statistic][band]
                text += "; " if band.start else ""
                for offset in range(0, len(levels), _VALUES_AT_ONCE):
                    part = tuple(levels[offset : offset + _VALUES_AT_ONCE].tolist())
                    # A reader drops an empty field, and with it the line.
                    yield text + (",%.1f" * len(part) % part).replace("nan", "NaN")
                    text = ""
            yield "\n"

    def _header(self) -> dict[str, object]:
        site, setup, bands = self._site, self.history.setup, self._bands
        frequencies, times = self.history.frequencies, self._times

        def for_each(value: object) -> str:
            return ";".join([str(value)] * len(bands))

        return {
            "FileType": "SM1809",
            "LocationName": _ascii(site.name),
            "Latitude": _angle(site.latitude, 2, "NS"),
            "Longitude": _angle(site.longitude, 3, "EW"),
            "FreqStart": ";".join(_kilohertz(frequencies[band][0]) for band in bands),
            "FreqStop": ";".join(_kilohertz(frequencies[band][-1]) for band in bands),
            "AntennaType": _ascii(site.antenna),
            "FilterBandwidth": ";".join(
                map(_kilohertz, _bandwidths(self.history)[[band.start for band in bands]])
            ),
            "LevelUnits": for_each(setup.scale.units),
            "Date": f"{times[0]:%Y-%m-%d}",
            "DataPoints": ";".join(str(band.stop - band.start) for band in bands),
            "ScanTime": for_each(f"{setup.seconds:.3f}"),
            "Detector": for_each(self._detector()),
            "Multiscan": "Y" if len(bands) > 1 else "N",
            # The Recommendation has none of these, but Anatel's reader fails without them.
            "Receiver": _ascii(site.name),
            "TaskName": _ascii(setup.source.entry or ""),
            "ThreadID": ";".join(str(number) for number, _ in enumerate(bands, 1)),
            "TraceMode": for_each(
                TRACE_MODES[self._statistic] if self._is_pooled else "ClearWrite"
            ),
            "Samples": len(times),
            "ObservationTime": f"{times[0]:%d/%m/%Y %H:%M:%S} - {times[-1]:%d/%m/%Y %H:%M:%S}",
            "Description": for_each(self._description()),
        }

    def _detector(self) -> str:
        scale = self.history.setup.scale
        has_own = {"maximum": scale.has_maximum, "minimum": scale.has_minimum}.get(self._statistic)
        name = self._statistic if has_own else scale.detector
        return _DETECTORS.get(name) or _ascii(name.capitalize())

    def _description(self) -> str:
        reference, step = self.history.setup.scale.reference, self.history.question.frequency_step
        remarks = (
            "Times are UTC.",
            reference and f"Levels are at the {reference}.",
            self._is_pooled
            and f"A line is the {self._statistic} over {self.history.period.step:g} s.",
            step and f"A point is the {self._statistic} over {step:.12g} Hz.",
        )
        return _ascii(" ".join(remark for remark in remarks if isinstance(remark, str)))


def _check(setup: Setup, question: Question) -> None:
    if (units := setup.scale.units) not in UNITS:
        remedy = "calibrate the sensor, or " if units.startswith("dBFS") else ""
        cause = f"its levels are in {units}, which SM.1809 lacks; {remedy}export history.csv"
        raise InvalidInputError.about("entry", cause)
    if len(question.statistics) != 1 or question.statistics[0] not in TRACE_MODES:
        cause = f"SM.1809 takes one of {', '.join(TRACE_MODES)}"
        raise InvalidInputError.about("statistics", cause)
    if (step := question.time_step) and (step % 1 or step > grains.DAY):
        raise InvalidInputError.about("time_step", "SM.1809 takes whole seconds, up to a day")


def _in_whole_seconds(setup: Setup, question: Question) -> Question:
    """So that no two lines have one time."""
    if question.time_step:
        return replace(question, start=question.start and grains.floor(question.start, 1))
    start = grains.floor(max(question.start or setup.first, setup.first), 1)
    end = grains.floor(setup.last, 1) + _SECOND
    stop = min(question.stop or end, end)
    if stop <= start:
        _check_times([])
    step = math.ceil((stop - start) / _SECOND / _LIMITS.rows)
    return replace(question, start=start, stop=stop, time_step=step)


def _check_times(times: list[datetime]) -> None:
    if not times:
        raise InvalidInputError.about("start", "nothing was measured in this period")
    for before, after in pairwise(times):
        if after - before > _DAY:
            resumed = format_time(after, "seconds")
            cause = (
                f"SM.1809 cannot show a gap of over a day, and no scan lies between "
                f"{format_time(before, 'seconds')} and {resumed}; export one file with "
                f"stop={resumed}, and another with that start"
            )
            raise InvalidInputError.about("stop", cause)


def _bandwidths(history: History) -> np.ndarray:
    """The resolution bandwidth at each column."""
    segments = history.setup.scale.segments
    places = np.searchsorted([each.low for each in segments], history.frequencies, "right") - 1
    return np.asarray(np.array([each.resolution_bandwidth for each in segments])[places])


def _even_bands(history: History) -> list[slice]:
    """Runs of columns with one spacing and one bandwidth."""
    steps, bandwidths = np.diff(history.frequencies), _bandwidths(history)
    # A run that reaches one of these columns ends with it, unless it only begins there.
    bends = np.flatnonzero(np.abs(np.diff(steps)) > _EVEN_WITHIN) + 1
    changes = np.flatnonzero(np.diff(bandwidths))
    bands, first = list[slice](), 0
    while first < len(bandwidths):
        # Pooling may leave a narrower column at each end of a segment.
        if len(bands) > 3 * len(history.setup.scale.segments):
            cause = "SM.1809 needs evenly spaced points; give a multiple of the points' spacing"
            raise InvalidInputError.about("frequency_step", cause)
        last = min([*bends[bends > first][:1], *changes[changes >= first][:1], len(steps)])
        bands.append(slice(first, first := int(last) + 1))
    return bands


def _kilohertz(hertz: float) -> str:
    return np.format_float_positional(round(hertz / 1000, 6), min_digits=3)


def _angle(degrees: float | None, digits: int, hemispheres: str) -> str:
    """Blank if it is not known, which a reader takes for no position."""
    if degrees is None:
        return ""
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    return f"{minutes // 60:0{digits}}.{minutes % 60:02}.{seconds:02}{hemispheres[degrees < 0]}"


def _ascii(text: str) -> str:
    """On one line, without accents or the format's separators. Other letters become escapes."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = "".join(letters).encode("ascii", "backslashreplace").decode()
    return re.sub(r"[\x00-\x20\x7f;,]+", " ", plain).strip()
