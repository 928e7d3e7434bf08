"""ntia-sensor 2.0.0, with ntia-algorithm 2.0.1, ntia-core, -scos, -emitter and -diagnostics."""

import re

from actions.recording.dialects import graphs, parts
from actions.recording.dialects.core import Description, Json, geojson, pick, prefixed, total_gain
from actions.recording.model import Capture, DigitalFilter, Recording
from hardware.calibration.applying import Figures
from hardware.definition.model import HardwareSpec, RfPath, SensorDefinition, plain

EXTENSIONS = {
    "ntia-core": ("v2.0.0", False),
    "ntia-sensor": ("v2.0.0", False),
    "ntia-algorithm": ("v2.0.1", False),
    "ntia-scos": ("v1.0.0", True),
    "ntia-diagnostics": ("v2.2.0", True),
    "ntia-emitter": ("v2.0.0", True),
    "ntia-nasctn-sea": ("v0.6.0", True),
}
_PRESELECTOR_FIGURES = ("temp", "humidity", "noise_diode_temp", "lna_temp")
_PRESELECTOR_FLAGS = (
    "door_closed",
    "lna_powered",
    "noise_diode_powered",
    "antenna_path_enabled",
    "noise_diode_path_enabled",
)


def describe(recording: Recording) -> Description:
    origin, content = recording.origin, recording.content
    dfts = {graph.dft.id: graph.dft for graph in content.graphs if graph.dft}
    header = {
        "ntia-core:classification": origin.classification,
        "ntia-sensor:sensor": sensor(recording.sensor),
        "ntia-sensor:calibration_datetime": recording.calibrated_at,
        **parts.task(recording),
        "ntia-algorithm:processing": _processing(recording),
        "ntia-algorithm:processing_info": [
            *map(_filter, content.filters),
            *({"type": "DFT"} | dft.model_dump(exclude={"overlap"}) for dft in dfts.values()),
        ],
        "ntia-algorithm:data_products": [
            product | {"processing": graph.dft and [graph.dft.id]}
            for graph, product in zip(content.graphs, graphs.data_products(content), strict=True)
        ],
        "ntia-emitter:emitters": [
            parts.emitter(each, _spec) | {"geolocation": geojson(each.position())}
            for each in origin.transmitters
        ],
        "ntia-diagnostics:diagnostics": _diagnostics(recording),
    } | {
        f"ntia-nasctn-sea:{name}_channel_powers": powers
        for name, powers in graphs.channel_powers(content).items()
    }
    return Description(header, map(_capture, content.captures))


def _processing(recording: Recording) -> list[str]:
    content = recording.content
    # scos-sensor's clients look here for the transform of a spectrum, which it never filters.
    if recording.origin.action_type == "frequency_domain_detection" and not content.filters:
        return [graph.dft.id for graph in content.graphs if graph.dft]
    return [each.id for each in content.filters]


def sensor(definition: SensorDefinition) -> Json:
    return parts.sensor(definition, _spec, _path) | pick(definition, "sensor_sha512")


def _spec(spec: HardwareSpec) -> Json:
    """The schema requires an id, so an unknown one is blank."""
    return {"id": ""} | plain(spec)


def _path(path: RfPath) -> Json:
    return pick(path, *parts.PATH_PARTS, id="label")


def _capture(capture: Capture) -> Json:
    calibration = capture.calibration
    controls = pick(capture.settings, "reference_level", "attenuation", "preamp_enable")
    return prefixed(
        "ntia-sensor",
        {
            "duration": round(capture.duration_s * 1000),
            "overload": capture.overload,
            "sigan_settings": {"gain": total_gain(capture)} | controls,
            "sensor_calibration": calibration and _calibration(calibration.sensor),
            "sigan_calibration": calibration and _calibration(calibration.sigan),
        },
    )


def _calibration(figures: Figures | None) -> Json:
    names = ("datetime", "gain", "noise_figure", "enbw", "reference", "temperature")
    keys = pick(figures, *names, **{"1db_compression_point": "compression_point"})
    if (density := parts.noise_density_dbm(figures)) is not None:
        keys |= {"mean_noise_power": density, "mean_noise_power_units": "dBm/Hz"}
    return keys


def _filter(applied: DigitalFilter) -> Json:
    return {"type": "DigitalFilter"} | pick(
        applied,
        "id",
        "description",
        filter_type="kind",
        feedforward_coefficients="feedforward",
        feedback_coefficients="feedback",
        frequency_cutoff="stopband_edge",
        attenuation_cutoff="stopband_attenuation",
    )


def _diagnostics(recording: Recording) -> Json:
    diagnostics, origin = recording.diagnostics, recording.origin
    readings = {
        re.sub(r"\W+", "_", name.lower()).removeprefix("internal_"): value
        for name, value in diagnostics.preselector.items()
    }
    return {
        "datetime": diagnostics.time,
        "computer": dict(diagnostics.computer),
        "preselector": {
            name: float(readings[name]) for name in _PRESELECTOR_FIGURES if name in readings
        }
        | {name: bool(readings[name]) for name in _PRESELECTOR_FLAGS if name in readings},
        "software": pick(diagnostics, "system_platform", "python_version")
        | {
            "scos_sensor_version": f"Bandwatch {diagnostics.bandwatch_version}",
            "sigan_firmware_version": origin.sensor.signal_analyzer.firmware,
            "sigan_api_version": origin.radio_api,
        },
    }
