"""A calibration table, and how a value is found between its points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Celsius, Dbm, Decibels, Hertz, Time, format_hertz
from hardware.errors import CalibrationError
from hardware.radios.interface import Range

INTERPOLATED = ("frequency", "gain")
# A radio lands near a requested rate or frequency, not on it.
RELATIVE_TOLERANCE = {"sample_rate": 1e-4, "frequency": 1e-6}
# Among the settings: the RF path for which the `antenna` state is standing in.
INTENDED_PATH = "intended_rf_path"

Key: TypeAlias = float | str
Tree: TypeAlias = "Point | dict[Key, Tree]"


class Point(Document):
    """The figures at one setting. A differential table has only `loss`."""

    synonyms = {
        f"{figure}_{owner}": field
        for owner in ("sensor", "sigan")
        for figure, field in (
            ("gain", "gain"),
            ("noise_figure", "noise_figure"),
            ("enbw", "enbw"),
            ("1db_compression", "compression_point"),
            ("1db_compression_point", "compression_point"),
        )
    } | {"1db_compression_point": "compression_point"}

    datetime: Time | None = None
    gain: Decibels | None = None
    noise_figure: Decibels | None = None
    compression_point: Dbm | None = None
    enbw: Hertz | None = None
    temperature: Celsius | None = None
    gain_preselector: Decibels | None = None
    loss: Decibels | None = None

    def towards(self, other: "Point", share: float) -> "Point":
        """Linear in decibels. The result is as old as the older of the two."""
        blend: dict[str, Any] = {
            field: mine + share * (theirs - mine)
            for field, mine in self
            if isinstance(mine, float) and (theirs := getattr(other, field)) is not None
        }
        times = [point.datetime for point in (self, other) if point.datetime]
        return Point.model_construct(**blend, datetime=min(times, default=None))


class NotCoveredError(CalibrationError):
    """The table has no value for these settings."""


@dataclass(frozen=True)
class Table:
    # Where it came from, as a file name.
    source: str
    parameters: tuple[str, ...]
    tree: Tree
    made_at: datetime | None = None
    reference: str | None = None
    # Where the receiver switches band. Nothing is interpolated across or inside one.
    divisions: tuple[Range, ...] = ()
    # For a table that the sensor made: the radio it holds for, and how to make it again.
    radio: str | None = None
    # Of Bandwatch. Its first release wrote none.
    release: str | None = None
    action: str | None = None
    overrides: Mapping[str, Any] | None = None

    def lookup(self, settings: Mapping[str, Key]) -> Point:
        """Interpolates in frequency and gain. Other settings must match; none is extrapolated."""
        try:
            return self._descend(self.tree, self.parameters, settings)
        except NotCoveredError:
            if not (self.radio and self.release is None and INTENDED_PATH in settings):
                raise
        # Release 1.0 measured the path that was really there, and filed it under the intended one.
        as_filed = {**settings, "rf_path": settings[INTENDED_PATH]}
        return self._descend(self.tree, self.parameters, as_filed)

    def covers(self, settings: Mapping[str, Key]) -> bool:
        try:
            self.lookup(settings)
        except NotCoveredError:
            return False
        return True

    def points(self) -> Iterator[tuple[dict[str, Key], Point]]:
        def walk(tree: Tree, keys: tuple[Key, ...]) -> Iterator[tuple[dict[str, Key], Point]]:
            if isinstance(tree, Point):
                yield dict(zip(self.parameters, keys, strict=True)), tree
            else:
                for key, branch in tree.items():
                    yield from walk(branch, (*keys, key))

        return walk(self.tree, ())

    def _descend(self, tree: Tree, names: tuple[str, ...], settings: Mapping[str, Key]) -> Point:
        if isinstance(tree, Point):
            return tree
        name, rest = names[0], names[1:]
        if name not in settings:
            raise NotCoveredError(f"{self.source} depends on {name}, which is not set")
        value = settings[name]
        if value in tree:
            return self._descend(tree[value], rest, settings)
        numbers = [key for key in tree if isinstance(key, float)]
        if isinstance(value, str) or not numbers:
            raise self._not_covered(name, value, ", ".join(map(str, tree)))
        nearest = min(numbers, key=lambda key: abs(key - value))
        if abs(nearest - value) <= 1e-6 + abs(value) * RELATIVE_TOLERANCE.get(name, 0):
            return self._descend(tree[nearest], rest, settings)
        below, above = self._neighbours(name, value, numbers)
        lower = self._descend(tree[below], rest, settings)
        upper = self._descend(tree[above], rest, settings)
        return lower.towards(upper, (value - below) / (above - below))

    def _neighbours(self, name: str, value: float, keys: list[float]) -> tuple[float, float]:
        if name not in INTERPOLATED:
            raise self._not_covered(name, value, ", ".join(_show(name, key) for key in keys))
        if not min(keys) < value < max(keys):
            ends = dict.fromkeys(_show(name, key) for key in (min(keys), max(keys)))
            raise self._not_covered(name, value, " to ".join(ends))
        below = max(key for key in keys if key < value)
        above = min(key for key in keys if key > value)
        for low, high in self.divisions if name == "frequency" else ():
            # A division with no width belongs to the band above it.
            if below < high and (above > low or above == low == high):
                raise NotCoveredError(
                    f"{self.source} has a band division at {format_hertz(low)}, between the "
                    f"points on either side of {format_hertz(value)}"
                )
        return below, above

    def _not_covered(self, name: str, value: Key, covered: str) -> NotCoveredError:
        return NotCoveredError(f"{self.source} covers {name} {covered}, not {_show(name, value)}")


def _show(name: str, value: Key) -> str:
    if isinstance(value, str):
        return value
    return format_hertz(value) if name in RELATIVE_TOLERANCE else f"{value:g}"


def grow_tree(parameters: tuple[str, ...], points: list[tuple[dict[str, Key], Point]]) -> Tree:
    """The inverse of `Table.points`."""
    if not parameters:
        return points[-1][1]
    groups: dict[Key, list[tuple[dict[str, Key], Point]]] = {}
    for settings, point in points:
        groups.setdefault(settings[parameters[0]], []).append((settings, point))
    return {key: grow_tree(parameters[1:], group) for key, group in groups.items()}
