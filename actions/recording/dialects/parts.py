"""The sensor's parts in the two layouts that the dialects use: nested, and the flat one of 2019."""

from collections.abc import Callable

from actions.recording.dialects.core import Json, pick
from actions.recording.model import Recording
from hardware.calibration.applying import Figures
from hardware.definition.model import (
    Antenna,
    Environment,
    HardwareSpec,
    PreselectorDefinition,
    RfPath,
    SensorDefinition,
    Transmitter,
    plain,
)
from hardware.physics import BOLTZMANN, REFERENCE_KELVIN, to_db

# What the generations write differently.
Spec = Callable[[HardwareSpec], Json]
PathKeys = Callable[[RfPath], Json]

_ANTENNA = (
    "type",
    "gain",
    "horizontal_gain_pattern",
    "vertical_gain_pattern",
    "cross_polar_discrimination",
    "voltage_standing_wave_ratio",
    "cable_loss",
    "steerable",
)
POINTING = ("polarization", "azimuth_angle", "elevation_angle")
_LIMITS = ("frequency_low", "frequency_high")
_FLAT_LIMITS = {"low_frequency": "frequency_low", "high_frequency": "frequency_high"}
PATH_PARTS = ("cal_source_id", "filter_id", "amplifier_id")
FLAT_BANDS = {
    f"{edge}_frequency_{band}": f"frequency_{edge}_{band}"
    for band in ("passband", "stopband")
    for edge in ("low", "high")
}


def antenna(part: Antenna | None, spec: Spec) -> Json:
    if part is None:
        return {}
    widths = ("horizontal_beamwidth", "vertical_beamwidth")
    return {"antenna_spec": spec(part.antenna_spec)} | pick(
        part, *_LIMITS, *_ANTENNA, *widths, *POINTING
    )


def environment(part: Environment | None) -> Json:
    return pick(part, "category", "temperature", "humidity", "weather", "description")


def sensor(part: SensorDefinition, spec: Spec, path: PathKeys) -> Json:
    analyzer = part.signal_analyzer
    return {
        "sensor_spec": spec(part.sensor_spec),
        "antenna": antenna(part.antenna, spec),
        "preselector": part.preselector and _preselector(part.preselector, spec, path),
        "signal_analyzer": {"sigan_spec": spec(analyzer.sigan_spec)}
        | pick(analyzer, *_LIMITS, "noise_figure", "max_power", "a2d_bits"),
        "computer_spec": spec(part.computer_spec),
        "mobile": part.is_mobile,
        "environment": environment(part.environment),
    }


def _preselector(part: PreselectorDefinition, spec: Spec, path: PathKeys) -> Json:
    def optional(described: HardwareSpec) -> Json:
        return spec(described) if plain(described) else {}

    return {
        "preselector_spec": optional(part.preselector_spec),
        "cal_sources": [
            {"cal_source_spec": optional(each.cal_source_spec)} | pick(each, "type", "enr")
            for each in part.cal_sources
        ],
        "amplifiers": [
            {"amplifier_spec": optional(each.amplifier_spec)}
            | pick(each, "gain", "noise_figure", "max_power")
            for each in part.amplifiers
        ],
        "filters": [
            {"filter_spec": optional(each.filter_spec)} | pick(each, *FLAT_BANDS.values())
            for each in part.filters
        ],
        "rf_paths": [path(each) for each in part.rf_paths],
    }


def emitter(part: Transmitter, spec: Spec) -> Json:
    return pick(part, "id", "description", "power", "center_frequency") | {
        "antenna": antenna(part.antenna, spec),
        "transmitter": part.transmitter and spec(part.transmitter),
        "waveform": plain(part.waveform),
        "environment": environment(part.environment),
    }


def noise_density_dbm(figures: Figures | None) -> float | None:
    """kT0 F, in dBm/Hz."""
    if figures is None or figures.noise_db is None:
        return None
    return to_db(BOLTZMANN * REFERENCE_KELVIN * 1000) + figures.noise_db


def task(recording: Recording) -> Json:
    """The ntia-scos namespace."""
    origin = recording.origin
    return {
        "ntia-scos:schedule": pick(
            origin.schedule, "name", "start", "stop", "interval", "priority", "roles", id="name"
        ),
        "ntia-scos:action": pick(origin, "summary", "description", name="action"),
        "ntia-scos:task": origin.schedule and origin.schedule.task_id,
        "ntia-scos:recording": recording.number if recording.out_of > 1 else None,
    }


def flat_antenna(part: Antenna | None) -> Json:
    return pick(part and part.antenna_spec, "model") | pick(
        part,
        *_ANTENNA,
        **_FLAT_LIMITS,
        horizontal_beam_width="horizontal_beamwidth",
        vertical_beam_width="vertical_beamwidth",
    )


def flat_receiver(part: SensorDefinition) -> Json:
    analyzer = part.signal_analyzer
    return pick(analyzer.sigan_spec, "model") | pick(
        analyzer, "noise_figure", "max_power", **_FLAT_LIMITS
    )


def flat_paths(part: PreselectorDefinition | None) -> list[Json]:
    if part is None:
        return []
    return [
        pick(part.filter_of(path), **FLAT_BANDS)
        | pick(part.amplifier_of(path), lna_gain="gain", lna_noise_figure="noise_figure")
        | pick(part.cal_source_of(path), cal_source_type="type")
        for path in part.rf_paths
    ]


def host_controller(part: SensorDefinition) -> str | None:
    computer = part.computer_spec
    return ", ".join(filter(None, (computer.model, computer.description))) or None
