"""The `scos` namespace, the ancestor of NTIA's extensions."""

from collections.abc import Iterator

from actions.recording.dialects import ntia_1, parts
from actions.recording.dialects.core import Description, Json, pick, prefixed, segment
from actions.recording.dialects.measurement_types import Y_FACTOR, measurement_type
from actions.recording.model import Capture, Graph, Origin, Recording
from hardware.calibration import planes
from hardware.definition.model import Antenna, SensorDefinition, Transmitter, plain
from hardware.errors import CalibrationError
from hardware.physics import to_db

VERSION = "0.1"
EXTENSIONS = {"scos": (VERSION, False)}


def describe(recording: Recording) -> Description:
    origin, filters = recording.origin, recording.content.filters
    described = [
        {"type": each.kind, "length": len(each.feedforward)} | ntia_1.filter_edges(each)
        for each in filters
    ]
    header = {
        "sensor_id": origin.sensor.name,
        "version": VERSION,
        "sensor_definition": _sensor(origin.sensor),
        "transmitter_definition": _transmitter(origin),
        "schedule_entry": _schedule_entry(origin),
        "task_id": origin.schedule and origin.schedule.task_id,
        "anti_aliasing_filter": described[0] if described else None,
    }
    own = {
        "further_filters": described[1:],
        "further_transmitters": [_describe(each) for each in origin.transmitters[1:]],
        "classification": origin.classification,
    }
    return Description(
        prefixed("scos", header) | prefixed("bandwatch", own), annotations=_annotations(recording)
    )


def _antenna(antenna: Antenna | None, mobile: bool | None) -> Json:
    return parts.flat_antenna(antenna) | {"mobile": mobile}


def _sensor(sensor: SensorDefinition) -> Json:
    paths = parts.flat_paths(sensor.preselector)
    return {
        "antenna": _antenna(sensor.antenna, sensor.is_mobile),
        "preselector": {"rf_paths": [{"rf_path_number": n} | p for n, p in enumerate(paths)]},
        "receiver": parts.flat_receiver(sensor),
        "host_controller": parts.host_controller(sensor),
    }


def _transmitter(origin: Origin) -> Json:
    return _describe(origin.transmitters[0]) if origin.transmitters else {}


def _describe(transmitter: Transmitter) -> Json:
    antenna = transmitter.antenna
    return (
        pick(transmitter, system_name="id", transmit_power="power")
        | {
            "antenna": _antenna(antenna, antenna and antenna.mobile),
            "waveform": plain(transmitter.waveform),
        }
        | pick(transmitter.location, latitude="y", longitude="x", altitude="z")
    )


def _schedule_entry(origin: Origin) -> Json:
    if (schedule := origin.schedule) is None:
        return {}
    return pick(schedule, "name", "start", "relative_stop", "interval", "priority") | {
        "absolute_stop": None if schedule.relative_stop else schedule.stop,
        "action": origin.action,
    }


def _annotations(recording: Recording) -> Iterator[Json]:
    for start, capture in recording.placed_captures():
        state = prefixed("scos", _state(recording, capture))
        placed: list[tuple[int, Graph | None]] = [*recording.placed_graphs(start)]
        for graph_start, graph in placed or [(start, None)]:
            yield (
                segment(graph_start, graph.size if graph else recording.samples_per_capture)
                | {"core:comment": graph and ", ".join([graph.name, *graph.series])}
                | state
                | {
                    "scos:measurement_type": _measurement(recording, graph),
                    "scos:detected_system_noise_powers": _noise(recording, capture, graph),
                }
            )


def _measurement(recording: Recording, graph: Graph | None) -> Json:
    name, fields = measurement_type(recording, graph)
    if name != Y_FACTOR and len(recording.task_frequencies) > 1:
        return {"frequencies": recording.task_frequencies, "algorithm": fields}
    return fields


def _state(recording: Recording, capture: Capture) -> Json:
    origin = recording.origin
    return {
        **pick(capture.position or origin.position, "altitude"),
        **pick(origin.sensor.environment, "temperature", environment="category"),
        "dynamic_antenna_settings": pick(origin.sensor.antenna, *parts.POINTING),
        "dynamic_preselector_settings": {"rf_path_number": capture.rf_path_index},
        "dynamic_receiver_settings": pick(capture.settings, "attenuation"),
        "transmitter_identification": _transmitter(origin),
        "data_sensitivity": origin.data_sensitivity,
        "overload_flag": capture.overload,
    }


def _noise(recording: Recording, capture: Capture, graph: Graph | None) -> float | None:
    """kT0 F B in the measurement's bandwidth, at the output of an isotropic antenna."""
    calibration, antenna = capture.calibration, recording.origin.sensor.antenna
    if calibration is None or antenna is None:
        return None
    density = ntia_1.noise_density_dbm(calibration.sensor)
    chain = planes.Chain.of(antenna, calibration.preselector_gain)
    try:
        gain = planes.gain_between(planes.ISOTROPIC, calibration.sensor.reference, chain)
    except CalibrationError:
        return None
    bandwidth = calibration.sensor.enbw
    if graph and graph.dft:
        bandwidth = graph.dft.equivalent_noise_bandwidth
    elif bandwidth is None and not recording.content.filters:
        bandwidth = capture.settings.sample_rate
    return None if density is None or not bandwidth else density + to_db(bandwidth) - gain
