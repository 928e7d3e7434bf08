"""Land a gain on the radio's steps, keep it there, and read what is in force."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from hardware.errors import SettingRefusedError
from hardware.radios.interface import Gain, Range
from hardware.radios.soapy.habits import Habits
from hardware.radios.soapy.tuner import Tuner

# The driver's name for a stage, or nothing for the overall gain.
_Element = tuple[str, ...]


class _Reading(NamedTuple):
    overall: float
    stages: dict[str, float]


class Gains:
    """`only` gives, for a stage whose steps are uneven, the values that it takes."""

    def __init__(
        self,
        device: Any,
        where: tuple[int, int],
        habits: Habits,
        only: Mapping[str, tuple[float, ...]],
        tuner: Tuner,
    ) -> None:
        self._tuner = tuner
        self._device = device
        self._where = where
        self._habits = habits
        self._only = only
        names = {name.upper(): name for name in device.listGains(*where)}
        usable = habits.split_gain(0) if habits.split_gain else {}
        # A far radio behind `habits=` may have other stages than its habits expect.
        self._split = habits.split_gain if usable.keys() <= names.keys() else None
        self._names = {s: name for s, name in names.items() if not self._split or s in usable}
        self._origin = sum(usable.values())
        self._written: tuple[dict[_Element, float], _Reading] | None = None

    def stage_ranges(self) -> dict[str, Range]:
        return {stage: self._range(name) for stage, name in self._names.items()}

    def overall_range(self) -> Range | None:
        if not self._names:
            return None
        if not self._split:
            return self._range()
        lows, highs = zip(*self.stage_ranges().values(), strict=True)
        return Range(sum(lows) - self._origin, sum(highs) - self._origin)

    def _range(self, *element: str) -> Range:
        limits = self._device.getGainRange(*self._where, *element)
        return Range(limits.minimum(), limits.maximum())

    def forget(self) -> None:
        """So that the next gain is written, whatever the getters say."""
        self._written = None

    def apply(self, gain: Gain | None, *frequencies: float) -> Gain | None:
        """Set as much of `gain` as the radio has at all of `frequencies`, and return that."""
        if gain is None:
            return None
        by_stage = gain if isinstance(gain, dict) else self._split and self._split(gain)
        wanted: dict[_Element, float]
        if by_stage:
            wanted = {(self._names[s],): self._land(s, g, frequencies) for s, g in by_stage.items()}
        elif not isinstance(gain, dict):
            wanted = {(): self._land_overall(gain)}
        reading = self.read()
        # A radio may change its gain by itself when it changes band.
        if self._written != (wanted, reading):
            self._written = None
            for element, value in wanted.items():
                self._write(element, value)
            reading = self.read()
            self._written = wanted, reading
        return reading.stages if isinstance(gain, dict) else reading.overall

    def read(self) -> _Reading:
        stages = {s: self._device.getGain(*self._where, name) for s, name in self._names.items()}
        if self._split:
            return _Reading(sum(stages.values()) - self._origin, stages)
        return _Reading(self._device.getGain(*self._where) if stages else 0, stages)

    def _write(self, element: _Element, gain: float) -> None:
        with self._tuner.setting("gain"):
            self._device.setGain(*self._where, *element, float(gain))
            actual = self._device.getGain(*self._where, *element)
        if not abs(actual - gain) <= self._habits.gain_tolerance_db:
            raise SettingRefusedError.landing("gain", gain, actual)

    def _land(self, stage: str, gain: float, frequencies: tuple[float, ...]) -> float:
        """Downwards, and before it is written, because the getter may echo any value."""
        limits = self._range(self._names[stage])
        if limit := self._habits.stage_limit:
            gain = min(gain, *(limit(stage, hertz, limits.high) for hertz in frequencies))
        if values := self._only.get(stage):
            return max((value for value in values if value <= gain), default=values[0])
        return _on_steps(gain, limits, self._step(stage))

    def _land_overall(self, gain: float) -> float:
        step = self._device.getGainRange(*self._where).step()
        return _on_steps(gain, self._range(), step or min(map(self._step, self._names)))

    def _step(self, stage: str) -> float:
        advertised = self._device.getGainRange(*self._where, self._names[stage]).step()
        return float(self._habits.gain_steps.get(stage, advertised))


def _on_steps(gain: float, limits: Range, step: float) -> float:
    gain = limits.nearest(gain)
    if not step:
        return gain
    # Whole steps are counted from zero, unless the range itself is not on them.
    origin = math.ceil(limits.low) if step == 1 else limits.low
    return origin + step * max(math.floor((gain - origin) / step + 1e-6), 0)
