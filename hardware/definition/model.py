"""Every field that the NTIA, SCOS and IEEE specifications give for a sensor.

Names follow ntia-sensor 2.0.0. Those of earlier generations are accepted as synonyms.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from bandwatch.documents.model import Document, did_you_mean, fold
from bandwatch.documents.quantities import (
    Celsius,
    Count,
    Dbm,
    Decibels,
    Degrees,
    Flag,
    Hertz,
    Metres,
    Number,
    Text,
    Time,
)
from hardware.definition import curves
from hardware.definition.curves import Curve
from hardware.geometry import Direction
from hardware.gps import Position
from hardware.physics import gain_of_antenna_factor

_LIMITS = {"low_frequency": "frequency_low", "high_frequency": "frequency_high"}
_BANDS = {
    f"{edge}_frequency_{band}": f"frequency_{edge}_{band}"
    for edge in ("low", "high")
    for band in ("passband", "stopband")
}
GainPattern = Annotated[tuple[Decibels, ...], Field(max_length=3600)]


def _check_loss(decibels: float) -> float:
    if decibels < 0:
        raise ValueError(f"a loss is written as a positive number, such as {-decibels:g}")
    return decibels


def _or_left_out(given: Any, parse: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    try:
        return parse(given)
    except ValidationError:
        if (warnings := (info.context or {}).get("warnings")) is None:
            raise
        warnings.append(f"{info.field_name}: cannot read {str(given)[:60]!r}; left out")
        return None


# Release 1.1 ignored these keys, so a file may have anything under them.
_FORGIVEN = WrapValidator(_or_left_out)
# And these of an antenna's, with all that resemble them.
_NEWER_KEYS = {"antenna_factor", "gain_table", "antenna_factor_table", "cable_loss_table"}


class HardwareSpec(Document):
    id: Text | None = None
    model: Text | None = None
    version: Text | None = None
    description: Text | None = None
    supplemental_information: Text | None = None


class Antenna(Document):
    synonyms = _LIMITS

    antenna_spec: HardwareSpec = HardwareSpec()
    type: Text | None = None
    frequency_low: Hertz | None = None
    frequency_high: Hertz | None = None
    polarization: Text | None = None
    cross_polar_discrimination: Decibels | None = None
    gain: Decibels | None = None
    horizontal_gain_pattern: GainPattern | None = None
    vertical_gain_pattern: GainPattern | None = None
    horizontal_beamwidth: Degrees | None = None
    vertical_beamwidth: Degrees | None = None
    voltage_standing_wave_ratio: Number | None = None
    cable_loss: Annotated[Decibels, AfterValidator(_check_loss)] | None = None
    steerable: Flag | None = None
    azimuth_angle: Degrees | None = None
    elevation_angle: Degrees | None = None
    mobile: Flag | None = None
    negative_horizontal_beam_direction: Degrees | None = None
    positive_horizontal_beam_direction: Degrees | None = None
    negative_vertical_beam_direction: Degrees | None = None
    positive_vertical_beam_direction: Degrees | None = None
    # In dB/m.
    antenna_factor: Decibels | None = None
    # Where a figure is written as a table, it is here.
    gain_table: Curve | None = None
    antenna_factor_table: Curve | None = None
    cable_loss_table: Curve | None = None

    @model_validator(mode="before")
    @classmethod
    def _forgive_newer_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if (warnings := (info.context or {}).get("warnings")) is None or not isinstance(
            given, dict
        ):
            return given
        kept, older = dict(given), cls.model_fields.keys() - _NEWER_KEYS
        for key, value in given.items():
            if did_you_mean(key, _NEWER_KEYS) and not did_you_mean(key, older):
                try:
                    cls.model_validate({key: value})
                except ValidationError:
                    warnings.append(f"{key}: cannot read {str(kept.pop(key))[:60]!r}; left out")
        return kept

    @classmethod
    def _upgrade(cls, given: dict[str, Any]) -> dict[str, Any]:
        given = curves.move_tables(given, *curves.OF_ANTENNA)
        return given | {"antenna_factor": curves.without_unit(given.get("antenna_factor"))}

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        for figure in curves.OF_ANTENNA:
            curves.check_values(getattr(self, f"{figure.name}_table"), figure)
        return self

    @property
    def gain_curve(self) -> Curve | None:
        """The table that its gain comes from. An antenna factor is the likelier to be measured."""
        return self.antenna_factor_table or self.gain_table

    @property
    def gain_varies(self) -> bool:
        has_only_factor = self.gain is None and self.antenna_factor is not None
        return self.gain_curve is not None or has_only_factor

    def gain_along(self, hertz: ArrayLike) -> NDArray[np.float64]:
        """Of one whose gain varies, whether or not its table covers these frequencies."""
        if self.antenna_factor_table:
            return gain_of_antenna_factor(self.antenna_factor_table.along(hertz), hertz)
        if self.gain_table:
            return self.gain_table.along(hertz)
        return gain_of_antenna_factor(self.antenna_factor or 0, hertz)

    def gain_at(self, hertz: float) -> float | None:
        if not self.gain_varies:
            return self.gain
        is_covered = hertz > 0 and (self.gain_curve is None or self.gain_curve.covers(hertz))
        return float(self.gain_along(hertz)) if is_covered else None

    def pattern_loss(self, towards: Direction) -> float | None:
        """Below the main beam, in dB. A pattern's 0° is the beam's own direction."""
        losses = []
        around, pattern = self.horizontal_gain_pattern or (), self.vertical_gain_pattern or ()
        # Only one with a value to a degree can be read.
        if len(around) in (360, 361) and self.azimuth_angle is not None:
            off_axis = towards.azimuth - self.azimuth_angle
            losses.append(max(around) - np.interp(off_axis, range(360), around[:360], period=360))
        if len(pattern) == 181 and towards.elevation is not None:
            off_axis = towards.elevation - (self.elevation_angle or 0)
            losses.append(max(pattern) - np.interp(off_axis + 90, range(len(pattern)), pattern))
        return float(sum(losses)) if losses else None

    def cable_loss_at(self, hertz: float) -> float | None:
        return self.cable_loss_table.at(hertz) if self.cable_loss_table else self.cable_loss


class SignalAnalyzer(Document):
    synonyms = _LIMITS | {"number_of_bits": "a2d_bits", "max_sampling_rate": "max_sample_rate"}

    sigan_spec: HardwareSpec = HardwareSpec()
    frequency_low: Hertz | None = None
    frequency_high: Hertz | None = None
    noise_figure: Decibels | None = None
    max_power: Dbm | None = None
    a2d_bits: Count | None = None
    max_sample_rate: Hertz | None = None
    firmware: Text | None = None


class CalSource(Document):
    cal_source_spec: HardwareSpec = HardwareSpec()
    type: Text | None = None
    enr: Decibels | None = None
    # Of a source that is a tone.
    frequency: Hertz | None = None
    amplitude: Decibels | None = None
    enr_table: Curve | None = None

    @classmethod
    def _upgrade(cls, given: dict[str, Any]) -> dict[str, Any]:
        return curves.move_tables(given, curves.ENR)

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        curves.check_values(self.enr_table, curves.ENR)
        return self


class Amplifier(Document):
    amplifier_spec: HardwareSpec = HardwareSpec()
    gain: Decibels | None = None
    noise_figure: Decibels | None = None
    max_power: Dbm | None = None


class Filter(Document):
    synonyms = _BANDS

    filter_spec: HardwareSpec = HardwareSpec()
    frequency_low_passband: Hertz | None = None
    frequency_high_passband: Hertz | None = None
    frequency_low_stopband: Hertz | None = None
    frequency_high_stopband: Hertz | None = None


class RfPath(Document):
    id: Text | None = None
    name: Text | None = None
    cal_source_id: Text | None = None
    filter_id: Text | None = None
    amplifier_id: Text | None = None

    @property
    def label(self) -> str:
        return self.id or self.name or ""


class PreselectorDefinition(Document):
    preselector_spec: HardwareSpec = HardwareSpec()
    cal_sources: tuple[CalSource, ...] = ()
    amplifiers: tuple[Amplifier, ...] = ()
    filters: tuple[Filter, ...] = ()
    rf_paths: tuple[RfPath, ...] = ()

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        if problems := list(self._path_problems()):
            raise ValueError("; ".join(problems))
        return self

    def _path_problems(self) -> Iterator[str]:
        known = {
            "cal_source_id": [each.cal_source_spec.id for each in self.cal_sources],
            "filter_id": [each.filter_spec.id for each in self.filters],
            "amplifier_id": [each.amplifier_spec.id for each in self.amplifiers],
        }
        labels = [fold(path.label) for path in self.rf_paths]
        for index, path in enumerate(self.rf_paths):
            if path.label and fold(path.label) in labels[:index]:
                yield f"rf_paths[{index}] is called {path.label!r}, like an earlier path"
            for key, ids in known.items():
                wanted = getattr(path, key)
                naming = f"rf_paths[{index}].{key} names {wanted!r}"
                if wanted and wanted not in ids:
                    hint = did_you_mean(wanted, filter(None, ids))
                    yield f"{naming}, which no part has as id{hint}"
                elif wanted and ids.count(wanted) > 1:
                    yield f"{naming}, which several parts have as id"

    def cal_source_of(self, path: RfPath) -> CalSource | None:
        by_id = {each.cal_source_spec.id: each for each in self.cal_sources}
        return by_id.get(path.cal_source_id) if path.cal_source_id else None

    def filter_of(self, path: RfPath) -> Filter | None:
        by_id = {each.filter_spec.id: each for each in self.filters}
        return by_id.get(path.filter_id) if path.filter_id else None

    def amplifier_of(self, path: RfPath) -> Amplifier | None:
        by_id = {each.amplifier_spec.id: each for each in self.amplifiers}
        return by_id.get(path.amplifier_id) if path.amplifier_id else None


class Location(Document):
    synonyms = {"longitude": "x", "latitude": "y", "altitude": "z", "height": "z"}

    x: Degrees | None = None
    y: Degrees | None = None
    z: Metres | None = None
    ellipsoid_height: Metres | None = None
    speed: Number | None = None
    bearing: Degrees | None = None
    description: Text | None = None
    gps_nmea: Text | None = None

    def position(self) -> Position | None:
        """None if the coordinates are absent, or are placeholders that lie off the globe."""
        if self.x is None or self.y is None or abs(self.x) > 180 or abs(self.y) > 90:
            return None
        return Position(
            longitude=self.x,
            latitude=self.y,
            altitude=self.z,
            ellipsoid_height=self.ellipsoid_height,
            speed=self.speed,
            bearing=self.bearing,
            description=self.description,
            nmea=self.gps_nmea,
        )


class Environment(Document):
    category: Text | None = None
    temperature: Celsius | None = None
    humidity: Number | None = None
    # In bar.
    atmospheric_pressure: Number | None = None
    weather: Text | None = None
    description: Text | None = None


class Certificate(Document):
    synonyms = {"cert.auth": "authority"}

    path: Text | None = None
    name: Text | None = None
    authority: Text | None = None
    date: Annotated[Time | None, _FORGIVEN] = None


class SensorDefinition(Document):
    id: Text | None = None
    # The whole number by which an IEEE 802.22.3 sensing manager knows this sensor.
    ieee_id: Annotated[Count, Field(ge=-(2**31), lt=2**31)] | None = None
    sensor_spec: HardwareSpec = HardwareSpec()
    antenna: Antenna | None = None
    preselector: PreselectorDefinition | None = None
    signal_analyzer: SignalAnalyzer = SignalAnalyzer()
    computer_spec: HardwareSpec = HardwareSpec()
    operating_system: Text | None = None
    mobile: Flag | None = None
    location: Location | None = None
    environment: Environment | None = None
    certificate: Certificate | None = None
    sensor_sha512: Text | None = None

    @property
    def name(self) -> str:
        return self.id or self.sensor_spec.id or ""

    @property
    def is_mobile(self) -> bool | None:
        """The scos namespace says it of the antenna, later generations of the sensor."""
        return self.antenna.mobile if self.mobile is None and self.antenna else self.mobile


class Waveform(Document):
    model: Text
    description: Text | None = None


class Transmitter(Document):
    """A known transmitter that an action is meant to observe."""

    synonyms = {"system_name": "id", "name": "id", "transmit_power": "power"}

    id: Text
    description: Text | None = None
    power: Dbm | None = None
    center_frequency: Hertz | None = None
    bandwidth: Annotated[Hertz | None, _FORGIVEN] = None
    antenna: Antenna | None = None
    transmitter: HardwareSpec | None = None
    waveform: Waveform | None = None
    location: Location | None = None
    environment: Environment | None = None

    def position(self) -> Position | None:
        return self.location.position() if self.location else None


def plain(part: Document | None) -> dict[str, Any]:
    """The fields of `part` that have a value, as JSON."""
    return part.model_dump(mode="json", exclude_defaults=True) if part else {}
