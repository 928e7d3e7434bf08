"""Measure gain and noise figure against a noise diode, and put the result to use."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import skip
from actions.measuring.fields import Duration, Gain, OneOrMany
from actions.measuring.filtering import FilterSpec, ScosFilterKeys
from actions.measuring.limits import MAX_STEPS
from actions.measuring.parameters import Plan, Step, SteppedParameters, sample_count
from actions.measuring.receiver import Receiver, Tuning
from actions.recording.model import Capture, Caveat, Content, Graph
from actions.recording.writer import Recorder
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Count, Dbm, Decibels, Flag, Text, format_hertz
from bandwatch.version import VERSION
from hardware import physics
from hardware.calibration.applying import Calibration, Figures
from hardware.calibration.onboard import ONBOARD_NAME
from hardware.calibration.table import INTERPOLATED, Key, Point, Table, grow_tree
from hardware.definition.model import CalSource
from hardware.definition.paths import Route
from hardware.definition.plausibility import ENR_DB
from hardware.errors import CalibrationError, TemperatureUnitError
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON
from hardware.radios.interface import Settings
from hardware.sensor import Profile, Sensor

# With a dead diode Y is 1 give or take chance, so it has to exceed 1 by this many σ.
SIGNIFICANCE = 5
GRAPHS = tuple(
    Graph(name=name, length=1, y_units="dB", description="By the Y-factor method.")
    for name in ("Gain", "Noise Figure")
)


class ReceiverSetting(Document):
    gain: Gain | None = None
    attenuation: Decibels | None = None
    reference_level: Dbm | None = None
    preamp_enable: Flag | None = None


class YFactorParameters(ScosFilterKeys, SteppedParameters):
    per_step = (*SteppedParameters.per_step, "duration_ms")
    is_calibration = True

    duration_ms: OneOrMany[Duration] = Field(
        (250,), description="With the diode on, and again with it off."
    )
    receiver_settings: OneOrMany[ReceiverSetting] = Field(
        (ReceiverSetting(),), description="Each is calibrated at every frequency."
    )
    reference_point: Text = Field("noise source output", description="The plane's label.")
    cal_source_idx: Annotated[Count, Field(ge=0)] = Field(
        0, description="Which of the definition's cal_sources, from 0."
    )
    temp_sensor_idx: Annotated[Count, Field(ge=0)] | None = Field(
        None, description="The relay's sensor at the diode."
    )
    noise_diode_on: Text = Field(DIODE_ON, description="A preselector state.")
    noise_diode_off: Text = Field(DIODE_OFF, description="A preselector state.")
    iir_apply: Flag = Field(False, description="Whether to use the iir_* filter.")
    iir_num_response_frequencies: Count | None = Field(
        None, description="Accepted for scos-sensor's files, and not needed."
    )

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        if self.units or self.reference:
            raise ValueError("units and reference do not apply; see reference_point")
        if any(each.type == "coefficients" for each in self.filter or ()):
            raise ValueError("filter: give edges, since a noise bandwidth needs a flat passband")
        if self.step_count * len(self.receiver_settings) > MAX_STEPS:
            raise ValueError(f"frequencies × receiver_settings may be at most {MAX_STEPS}")
        return self

    def filters_at(self, sample_rate: float) -> tuple[FilterSpec, ...]:
        own = (self.channel_filter(sample_rate),) if self.iir_apply else ()
        return (*own, *(self.filter or ()))

    def calibration(self, profile: Profile, settings: Settings, route: Route) -> None:
        """A calibration is made from raw samples."""

    def steps(self, profile: Profile) -> list[Step]:
        frequencies = [step.index for step in super().steps(profile)]
        return [
            self.step(profile, index, **{name: v for name, v in setting if v is not None})
            for setting in self.receiver_settings
            for index in frequencies
        ]

    def plan(self, profile: Profile) -> Plan:
        for field in ("noise_diode_on", "noise_diode_off"):
            if getattr(self, field) not in profile.preselector_states:
                states = ", ".join(profile.preselector_states)
                cause = f"must be one of {states}" if states else "this sensor has no preselector"
                raise InvalidInputError.about(field, cause)
        steps = self.steps(profile)
        for step in steps:
            self.enr(profile, step)
        if len({frozenset(step.settings.flattened()) for step in steps}) > 1:
            raise InvalidInputError.about("receiver_settings", "each must set the same controls")
        captures = [
            (step, sample_count(step.settings.sample_rate, step.pick(self.duration_ms)))
            for step in steps
        ]
        return self.plan_captures(profile, 2 * captures, "duration_ms", 8 * len(steps))

    def source(self, profile: Profile) -> CalSource:
        preselector = profile.definition.preselector
        sources = preselector.cal_sources if preselector else ()
        return sources[self.cal_source_idx] if self.cal_source_idx < len(sources) else CalSource()

    def enr(self, profile: Profile, step: Step) -> float:
        source, hertz = self.source(profile), step.settings.frequency
        place = f"preselector.cal_sources[{self.cal_source_idx}].enr"
        if (enr := source.enr_table.at(hertz) if source.enr_table else source.enr) is not None:
            return enr
        if source.enr_table:
            raise InvalidInputError.about("frequency", source.enr_table.gap(place, hertz))
        raise InvalidInputError.about("cal_source_idx", f"the definition has no {place}")


def solve(
    on_watts: float, off_watts: float, enr_db: float, cold_kelvin: float, enbw: float
) -> tuple[float, float]:
    """Gain and noise figure in dB.

    The receiver gives P = G k B (T + T_e) for a source at T, and the diode is at T_cold when off
    and T_hot = 290 K (1 + ENR) when on. So with Y = P_on / P_off,
    T_e = (T_hot - Y T_cold) / (Y - 1), F = 1 + T_e / 290 K, and
    G = (P_on - P_off) / (k B (T_hot - T_cold)).
    """
    y, hot_kelvin = on_watts / off_watts, physics.hot_kelvin(enr_db)
    noise_kelvin = (hot_kelvin - y * cold_kelvin) / (y - 1)
    if noise_kelvin < 0:
        raise CalibrationError(
            f"Y = {y:.4g} is more than an ENR of {enr_db:g} dB can give, so the ENR is wrong"
        )
    gain = (on_watts - off_watts) / (physics.BOLTZMANN * enbw * (hot_kelvin - cold_kelvin))
    return physics.to_db(gain), physics.to_db(1 + noise_kelvin / physics.REFERENCE_KELVIN)


def run(parameters: YFactorParameters, sensor: Sensor, recorder: Recorder) -> str:
    """Calibrate against the noise diode, by the Y-factor method.

    The gains and noise figures are used from the next task on. If any point fails, the
    calibration in use stays as it is.
    """
    steps, points = parameters.steps(sensor.profile), []
    enr = parameters.enr(sensor.profile, steps[0])
    if not ENR_DB.holds(enr):
        raise CalibrationError(f"the definition's ENR of {enr:g} dB is impossible")
    made_at = datetime.now(UTC)
    receiver = Receiver(sensor, parameters)
    try:
        for step in steps:
            tuning = receiver.tune(step)
            figures, capture, caveats = _calibrate(parameters, sensor, receiver, tuning, made_at)
            calibration = Calibration(sensor=figures, source=ONBOARD_NAME)
            content = Content(
                captures=(capture.model_copy(update={"calibration": calibration}),),
                filters=tuning.recorded_filters,
                graphs=tuple(g.model_copy(update={"reference": figures.reference}) for g in GRAPHS),
                enr=enr,
                caveats=caveats,
            )
            recorder.add_products(content, figures.gain, figures.noise_figure or 0)
            key = sensor.profile.calibration_key(tuning.settings, step.route)
            points.append(
                (key, Point(**figures.model_dump(exclude={"reference", "noise_below_kt0"})))
            )
    finally:
        # A preselector whose states are named after its filters has none called "antenna".
        has_antenna = ANTENNA in sensor.profile.preselector_states
        receiver.switch(ANTENNA if has_antenna else steps[0].route.state)
    table = replace(
        _table(points, sensor.profile),
        made_at=made_at,
        reference=parameters.reference_point,
        action=recorder.origin.action,
        overrides=recorder.origin.overrides,
    )
    if sensor.onboard:
        sensor.onboard.save(table, sensor.profile.definition.name)
    gains = [point.gain or 0 for _, point in points]
    noise = [point.noise_figure or 0 for _, point in points]
    return (
        f"Gain {min(gains):.2f} to {max(gains):.2f} dB, "
        f"noise figure {min(noise):.2f} to {max(noise):.2f} dB"
    )


def _calibrate(
    parameters: YFactorParameters,
    sensor: Sensor,
    receiver: Receiver,
    tuning: Tuning,
    made_at: datetime,
) -> tuple[Figures, Capture, tuple[Caveat, ...]]:
    count = max(sample_count(tuning.sample_rate, tuning.step.pick(parameters.duration_ms)), 1)
    where = f"at {format_hertz(tuning.settings.frequency)}"
    settling, watts = tuning.settling_samples, []
    for state in (parameters.noise_diode_off, parameters.noise_diode_on):
        receiver.switch(state)
        power, capture = receiver.capture(
            tuning, settling + count, lambda x: dsp.statistics.mean_power(skip(x, settling))
        )
        if capture.overload:
            raise CalibrationError(f"overload {where} in the state {state}; lower the gain")
        watts.append(power * physics.WATTS_PER_VOLT_SQUARED)
    off, on = watts
    share = dsp.filters.noise_bandwidth(tuning.filters)
    if off == 0 or on / off <= 1 + SIGNIFICANCE * math.sqrt(2 / (count * share)):
        raise CalibrationError(
            f"Y = {on / off if off else math.nan:.4f} {where} is not clearly above 1: "
            "the noise diode made no difference, or duration_ms is too short to tell"
        )
    celsius, caveats = _diode_celsius(sensor, parameters.temp_sensor_idx)
    cold = physics.REFERENCE_KELVIN if celsius is None else celsius + physics.ZERO_CELSIUS
    enbw = share * tuning.sample_rate * _mean_response(tuning)
    enr = parameters.enr(sensor.profile, tuning.step)
    if parameters.source(sensor.profile).enr_table:
        capture = capture.model_copy(update={"enr": enr})
    gain, noise_figure = solve(on, off, enr, cold, enbw)
    figures = Figures(
        reference=parameters.reference_point,
        gain=gain,
        noise_figure=noise_figure,
        enbw=enbw,
        temperature=celsius,
        datetime=made_at,
    )
    return figures, capture, caveats


def _diode_celsius(sensor: Sensor, probe: int | None) -> tuple[float | None, tuple[Caveat, ...]]:
    """A reading in doubt counts as none: 50 K moves the gain by 0.03 dB at an ENR of 15 dB."""
    try:
        return sensor.preselector.temperature(probe) if sensor.preselector else None, ()
    except TemperatureUnitError as error:
        text = f"the noise diode is taken to be at 290 K: {error}"
        return None, (Caveat(kind="assumed_temperature", text=text),)


def _mean_response(tuning: Tuning) -> float:
    """Of the radio's passband, so that the gain is that at its centre, as later tasks take it."""
    if tuning.receiver_cal is None:
        return 1
    filtered = dsp.filters.power_response(tuning.filters, 1024)
    response = tuning.receiver_cal.response(dsp.spurious.offsets(1024) * tuning.sample_rate)
    return float(np.average(response, weights=filtered))


def _table(points: list[tuple[dict[str, Key], Point]], profile: Profile) -> Table:
    """Indexed by every setting of the radio, so that it is never applied to another."""
    names = set.intersection(*(set(key) for key, _ in points))
    preselector = profile.definition.preselector
    if preselector is None or len(preselector.rf_paths) < 2:
        names.discard("rf_path")
    parameters = (*sorted(names - {*INTERPOLATED}), *(n for n in INTERPOLATED if n in names))
    known = profile.calibrations.in_use
    return Table(
        source=ONBOARD_NAME,
        parameters=parameters,
        tree=grow_tree(parameters, points),
        divisions=known.divisions if known else (),
        radio=profile.radio.identity,
        release=VERSION,
    )


ACTION_TYPE = ActionType(
    "y_factor_cal", YFactorParameters, run, title="Calibration with a noise source"
)
