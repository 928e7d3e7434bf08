"""ntia-sensor 2.0.0, with ntia-algorithm 2.0.1, ntia-core, -scos, -emitter and -diagnostics."""

import re

from actions.recording.dialects import parts
from actions.recording.dialects.core import Description, Json, geojson, pick, prefixed, total_gain
from actions.recording.model import (
    Axis,
    Capture,
    ChannelPowers,
    Content,
    DigitalFilter,
    Graph,
    Recording,
)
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
        "ntia-sensor:sensor": sensor(origin.sensor),
        "ntia-sensor:calibration_datetime": recording.calibrated_at,
        **parts.task(origin, recording.number if recording.out_of > 1 else None),
        "ntia-algorithm:processing": [each.id for each in content.filters],
        "ntia-algorithm:processing_info": [
            *map(_filter, content.filters),
            *({"type": "DFT"} | dft.model_dump() for dft in dfts.values()),
        ],
        "ntia-algorithm:data_products": [_graph(each, content) for each in content.graphs],
        "ntia-emitter:emitters": [
            parts.emitter(each, _spec)
            | {"geolocation": geojson(each.location and each.location.position())}
            for each in origin.transmitters
        ],
        "ntia-diagnostics:diagnostics": _diagnostics(recording),
    } | {
        f"ntia-nasctn-sea:{name}_channel_powers": [getattr(p, name) for p in content.channel_powers]
        for name in ChannelPowers.model_fields
    }
    return Description(header, map(_capture, content.captures))


def sensor(definition: SensorDefinition) -> Json:
    return parts.sensor(definition, _spec, _path) | pick(definition, "sensor_sha512")


def _spec(spec: HardwareSpec) -> Json:
    """The schema requires an id, so an unknown one is blank."""
    return {"id": ""} | plain(spec)


def _path(index: int, path: RfPath) -> Json:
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
            "sensor_calibration": _calibration(calibration and calibration.sensor),
            "sigan_calibration": _calibration(calibration and calibration.sigan),
        },
    )


def _calibration(figures: Figures | None) -> Json:
    names = ("datetime", "gain", "noise_figure", "enbw", "reference", "temperature")
    return pick(figures, *names, **{"1db_compression_point": "compression_point"})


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


def _graph(graph: Graph, content: Content) -> Json:
    return (
        pick(graph, "name", "series", "length", "x_units", "y_units", "reference", "description")
        | _axis("x", graph.x, graph.length, content)
        | _axis("y", graph.y, graph.length, content)
        | {"processing": graph.dft and [graph.dft.id]}
    )


def _axis(letter: str, axis: Axis | None, length: int, content: Content) -> Json:
    """One value if all captures share the axis, else one for each."""
    if axis is None:
        return {}
    starts = [axis.first(each) for each in content.captures] if axis.from_centre else [axis.start]
    return {
        f"{letter}_start": starts,
        f"{letter}_stop": [start + (length - 1) * axis.step for start in starts],
        f"{letter}_step": [axis.step] * len(starts),
    }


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
