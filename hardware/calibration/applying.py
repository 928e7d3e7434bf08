"""Combine a sensor's tables into the one gain that turns samples into volts at a plane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from bandwatch.documents.model import Frozen
from bandwatch.documents.quantities import Time
from hardware.calibration import planes
from hardware.calibration.table import Key, NotCoveredError, Point, Table
from hardware.errors import CalibrationError
from hardware.physics import DBM_AT_ONE_VOLT


class Figures(Frozen):
    """The sensor as seen from one plane."""

    reference: str
    gain: float
    noise_figure: float | None = None
    compression_point: float | None = None
    enbw: float | None = None
    temperature: float | None = None
    datetime: Time | None = None
    # Ahead of an antenna's gain, the receiver's noise can amount to less than kT0. That is no
    # noise figure, so it is kept here in its place, in decibels from kT0.
    noise_below_kt0: float | None = None

    @property
    def noise_db(self) -> float | None:
        """The noise that is heard, referred to this plane, in decibels above kT0."""
        return self.noise_below_kt0 if self.noise_figure is None else self.noise_figure

    def with_noise(self, noise_db: float | None) -> "Figures":
        is_low = noise_db is not None and noise_db < 0
        figure, below = (None, noise_db) if is_low else (noise_db, None)
        return self.model_copy(update={"noise_figure": figure, "noise_below_kt0": below})

    def moved_to(self, reference: str, gain_from_there: float) -> "Figures":
        """`gain_from_there` is what a signal gains between the new plane and this one."""

        def referred(level: float | None) -> float | None:
            return None if level is None else level - gain_from_there

        # Behind the preselector, the receiver's own noise figure is another quantity.
        inside = planes.known_plane(reference) == planes.RECEIVER_INPUT and gain_from_there != 0
        moved = {
            "reference": reference,
            "gain": self.gain + gain_from_there,
            "compression_point": referred(self.compression_point),
        }
        return self.model_copy(update=moved).with_noise(None if inside else referred(self.noise_db))


class Calibration(Frozen):
    """What applies to one capture. Levels are stated at the plane of `sensor`."""

    sensor: Figures
    sigan: Figures | None = None
    preselector_gain: float | None = None
    source: str
    expired: bool = False
    # Where they vary with frequency and entered into the gain: their values at the tuning.
    antenna_gain: float | None = None
    cable_loss: float | None = None

    @property
    def compression_dbfs(self) -> float | None:
        """The mean power of the samples at which the first stage compresses by 1 dB."""
        limits = [
            figures.compression_point + figures.gain - DBM_AT_ONE_VOLT
            for figures in (self.sensor, self.sigan)
            if figures and figures.compression_point is not None
        ]
        return min(limits, default=None)


@dataclass(frozen=True)
class Calibrations:
    # In order of preference. The first that covers a setting is used.
    sensor: Sequence[Table] = ()
    sigan: Table | None = None
    differential: Table | None = None
    expiry: timedelta | None = None

    @property
    def in_use(self) -> Table | None:
        return self.sensor[0] if self.sensor else self.sigan

    def has_expired(self, made_at: datetime | None, now: datetime) -> bool:
        return self.expiry is not None and (made_at is None or now - made_at > self.expiry)

    def find(
        self,
        settings: Mapping[str, Key],
        reference: str | None,
        chain: planes.Chain,
        own_plane: str,
        now: datetime,
    ) -> Calibration:
        """Raises NotCoveredError for want of a table, CalibrationError for want of a plane.

        `own_plane` is that of a sensor table that names none. With no `reference`, levels stay
        at the calibration's plane.
        """
        table, point = _first_covering([*self.sensor, *filter(None, [self.sigan])], settings)
        sigan = None
        if self.sigan and self.sigan.covers(settings):
            sigan = _figures(self.sigan, self.sigan.lookup(settings), planes.RECEIVER_INPUT)
        if table is self.sigan and sigan:
            anchors = [sigan]
        else:
            anchors = [_figures(table, point, own_plane)]
            if point.gain_preselector is not None:
                chain = chain._replace(preselector=point.gain_preselector)
            elif sigan and planes.known_plane(anchors[0].reference) == planes.PRESELECTOR_INPUT:
                chain = chain._replace(preselector=anchors[0].gain - sigan.gain)
            anchors = self._with_differential(anchors[0], settings, reference)
            anchors += filter(None, [sigan])
        anchor, figures = _reach(reference, anchors, chain) if reference else (anchors[0],) * 2
        crosses = partial(planes.crosses, anchor.reference, figures.reference)
        gain_varies, cable_varies = chain.varying
        return Calibration(
            antenna_gain=chain.antenna if gain_varies and crosses(planes.ISOTROPIC) else None,
            cable_loss=abs(chain.cable or 0)
            if cable_varies and crosses(planes.ANTENNA_OUTPUT)
            else None,
            sensor=figures,
            sigan=sigan,
            preselector_gain=chain.preselector,
            source=table.source,
            expired=self.has_expired(figures.datetime, now),
        )

    def _with_differential(
        self, measured: Figures, settings: Mapping[str, Key], reference: str | None
    ) -> list[Figures]:
        """The differential table's plane first, since it is the one that levels default to."""
        if self.differential is None:
            return [measured]
        try:
            loss = self.differential.lookup(settings).loss or 0
        except NotCoveredError:
            if reference and _steps(reference, measured.reference) == 0:
                return [measured]
            raise
        return [
            measured.moved_to(self.differential.reference or measured.reference, -loss),
            measured,
        ]


def _first_covering(tables: list[Table], settings: Mapping[str, Key]) -> tuple[Table, Point]:
    reasons = []
    for table in tables:
        try:
            return table, table.lookup(settings)
        except NotCoveredError as error:
            reasons.append(str(error))
    raise NotCoveredError("; ".join(reasons[:3]) or "this sensor has no calibration")


def _figures(table: Table, point: Point, default_plane: str) -> Figures:
    return Figures(
        reference=table.reference or default_plane,
        datetime=point.datetime or table.made_at,
        **point.model_dump(exclude={"datetime", "gain_preselector", "loss"}),
    ).with_noise(point.noise_figure)


def _steps(plane: str, other: str) -> int:
    """How many links lie between two planes; more than any chain has, if they are unrelated."""
    first, second = planes.known_plane(plane), planes.known_plane(other)
    if first and second:
        return abs(planes.PLANES.index(first) - planes.PLANES.index(second))
    return 0 if plane.casefold() == other.casefold() else len(planes.PLANES)


def _reach(reference: str, anchors: list[Figures], chain: planes.Chain) -> tuple[Figures, Figures]:
    """The calibrated plane nearest to `reference`, which assumes least, and the figures moved."""
    errors = []
    for anchor in sorted(anchors, key=lambda each: _steps(reference, each.reference)):
        try:
            gain = planes.gain_between(reference, anchor.reference, chain)
        except CalibrationError as error:
            errors.append(error)
        else:
            return anchor, anchor.moved_to(reference, gain)
    raise errors[0]
