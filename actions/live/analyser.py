"""Make the frames of a view, by the same steps as the actions make their recordings."""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from actions import dsp
from actions.dsp.arrays import Complex, Values
from actions.dsp.windows import enbw_bins
from actions.frequency_domain_detection import FrequencyDomainParameters
from actions.live.view import STEPS, View
from actions.measuring.receiver import Receiver
from actions.recording.caveats import warnings_of
from actions.recording.model import Content
from actions.swept_tuned import Sweeper, SweepParameters
from bandwatch.documents.model import validate
from hardware.sensor import Sensor

_SERIES = ("mean", "maximum")


@dataclass(frozen=True)
class Scale:
    """What a frame's numbers mean. Frames on one scale can be compared point by point."""

    view: View
    first: float
    step: float
    units: str
    reference: str | None
    resolution_bandwidth: float
    # For how long a frame listens at each frequency.
    dwell_s: float
    # Where the radio is tuned, unless it sweeps.
    tuned: float | None = None


@dataclass(frozen=True, eq=False)
class Frame:
    scale: Scale
    # In decibels, and NaN where nothing was heard. The maximum has only what is new in this frame.
    mean: Values
    maximum: Values
    overload: bool
    warnings: tuple[str, ...] = ()
    # Counts the passes over the span, and the share of this one that is done.
    passes: int = 0
    progress: float = 1


class Analyser:
    """Keeps its place in a sweep, however often it has to let go of the radio."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._passes = 0
        self._begin_sweep({})

    def frames(self, sensor: Sensor) -> Generator[Frame, None, None]:
        """Without end. Close it, to leave the radio as a task would."""
        view = self._view.settled(sensor.profile.radio)
        if spectrum := view.as_spectrum(sensor.profile):
            yield from self._stare(view, validate(FrequencyDomainParameters, spectrum), sensor)
        while True:
            yield self._sweep_on(view, sensor)

    def _stare(
        self, view: View, parameters: FrequencyDomainParameters, sensor: Sensor
    ) -> Iterator[Frame]:
        receiver, step = Receiver(sensor, parameters), parameters.step(sensor.profile)
        transforms = parameters.transforms(step)
        size = transforms.size

        def detect(blocks: Iterable[Complex]) -> Values:
            spectra = dsp.spectrum.power_spectra(blocks, size, parameters.window, transforms.stride)
            return dsp.statistics.detect_over_rows(spectra, (transforms.count, size), _SERIES)

        with receiver.hopping():
            tuning = receiver.tune(step)
            centre, spacing = tuning.settings.frequency, tuning.sample_rate / size
            lowest = -(size // 2) * spacing
            low, high = ((edge - centre - lowest) / spacing for edge in view.band)
            shown = slice(max(math.floor(low), 0), math.ceil(high) + 1)
            scale = Scale(
                view=view,
                first=centre + lowest + shown.start * spacing,
                step=spacing,
                units=tuning.levels.units,
                reference=tuning.levels.reference,
                resolution_bandwidth=enbw_bins(parameters.window, size) * spacing,
                dwell_s=transforms.samples / tuning.sample_rate,
                tuned=centre,
            )
            while True:
                powers, capture = receiver.capture(tuning, transforms.samples, detect)
                caveats = tuning.level(powers, lowest, spacing)
                mean, maximum = tuning.levels.convert(powers[:, shown]).astype(np.float32)
                warnings = warnings_of([Content(captures=(capture,), caveats=caveats)])
                self._passes += 1
                yield Frame(scale, mean, maximum, capture.overload, _brief(warnings), self._passes)

    def _begin_sweep(self, levelled: dict[str, Any]) -> None:
        # The parameters that put every part on one scale.
        self._levelled = levelled
        self._part = 0
        self._scale: Scale | None = None
        self._mean = np.full(STEPS + 1, np.nan, np.float32)
        self._doubts: dict[int, tuple[bool, list[str]]] = {}

    def _sweep_on(self, view: View, sensor: Sensor) -> Frame:
        parts = view.parts(sensor.profile.radio)
        content, (mean, highest) = self._sweep_part(view, parts, sensor)
        scale, points = _scale_of(view, content), parts[self._part]
        if scale != self._scale:
            self._scale, self._doubts = scale, {}
            self._mean.fill(np.nan)
        maximum = np.full_like(self._mean, np.nan)
        self._mean[points], maximum[points] = mean, highest
        self._doubts[self._part] = content.captures[0].overload, warnings_of([content])
        self._passes += self._part == 0
        self._part = (self._part + 1) % len(parts)
        overloads, warnings = zip(*self._doubts.values(), strict=True)
        return Frame(
            scale=scale,
            mean=self._mean.copy(),
            maximum=maximum,
            overload=any(overloads),
            warnings=_brief(itertools.chain(*warnings)),
            passes=self._passes,
            progress=points.stop / (STEPS + 1),
        )

    def _sweep_part(self, view: View, parts: list[range], sensor: Sensor) -> tuple[Content, Values]:
        """As in a recording, one hop without a calibration leaves the whole span without."""
        values = view.as_sweep(parts[self._part]) | {"detector": "fft_max_power"}
        parameters = validate(SweepParameters, values)
        layout = parameters.layout(sensor.profile)
        own = parameters.on_one_scale(sensor.profile, layout.hops)
        if own.calibration_adjust is False and self._levelled.get("calibration_adjust", True):
            self._begin_sweep({"calibration_adjust": False})
            return self._sweep_part(view, parts, sensor)
        self._levelled = self._levelled or {"reference": own.reference}
        return Sweeper(
            parameters.model_copy(update=self._levelled), layout, sensor, _SERIES
        ).sweep()


def _scale_of(view: View, content: Content) -> Scale:
    (graph,), sweep = content.graphs, content.sweep
    assert sweep is not None
    return Scale(
        view=view,
        first=view.band.low,
        step=sweep.frequency_step,
        units=graph.y_units,
        reference=graph.reference,
        resolution_bandwidth=sweep.resolution_bandwidth,
        dwell_s=sweep.dwell_time,
    )


def _brief(warnings: Iterable[str]) -> tuple[str, ...]:
    """One of each kind. Overload has a flag of its own."""
    by_kind = {each.partition(":")[0]: each for each in warnings}
    return tuple(text for kind, text in by_kind.items() if kind != "overload")
