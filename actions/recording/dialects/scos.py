"""The `scos` namespace, the ancestor of NTIA's extensions."""

from collections.abc import Iterator, Sequence

from actions.recording.dialects import graphs, ntia_1, parts
from actions.recording.dialects.core import Description, Json, pick, prefixed, segment
from actions.recording.dialects.measurement_types import Y_FACTOR, measurement_type
from actions.recording.model import Capture, Graph, Origin, Recording
from hardware.calibration import planes
from hardware.definition.model import Antenna, SensorDefinition, Transmitter, plain
from hardware.errors import CalibrationError
from hardware.physics import to_db

VERSION = "0.1"
EXTENSIONS = {"scos": (VERSION, False)}
# A longer list of frequencies is given once, lest the metadata grow with its square.
MAX_REPEATED_FREQUENCIES = 100


def describe(recording: Recording) -> Description:
    origin, filters = recording.origin, recording.content.filters
    described = [
        {"type": each.kind, "length": len(each.feedforward)} | ntia_1.filter_edges(each)
        for each in filters
    ]
    header = {
        "sensor_id": origin.sensor.name,
        "version": VERSION,
        "sensor_definition": _sensor(recording.sensor),
        "transmitter_definition": _first(origin.transmitters),
        "schedule_entry": _schedule_entry(origin),
        "task_id": origin.schedule and origin.schedule.task_id,
        "anti_aliasing_filter": described[0] if described else None,
    }
    own = {
        "further_filters": described[1:],
        "further_transmitters": [_describe(each) for each in origin.transmitters[1:]],
        "classification": origin.classification,
    }
    first = next(iter(recording.content.graphs), None)
    return Description(
        prefixed("scos", header) | prefixed("bandwatch", own) | graphs.own_keys(recording.content),
        annotations=_annotations(recording),
        on_emissions={"scos:measurement_type": _measurement(recording, 0, first, None)},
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


def _first(transmitters: Sequence[Transmitter]) -> Json:
    return _describe(transmitters[0]) if transmitters else {}


def _describe(transmitter: Transmitter) -> Json:
    antenna = transmitter.antenna
    return (
        pick(transmitter, system_name="id", transmit_power="power")
        | {
            "antenna": _antenna(antenna, antenna.mobile if antenna else None),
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
    if recording.content.enr is not None:
        yield _calibration(recording)
        return
    for capture_start, capture in recording.placed_captures():
        state = prefixed("scos", _state(recording, capture))
        for place, graph, series in _segments(recording, capture_start):
            start = place["core:sample_start"]
            yield (
                place
                | state
                | {
                    "scos:measurement_type": _measurement(recording, start, graph, series),
                    "scos:detected_system_noise_powers": _noise(recording, capture, graph),
                }
            )


def _calibration(recording: Recording) -> Json:
    """One annotation, because the type holds the whole table. It has the state that all share."""
    captures = recording.content.captures
    first, *others = (_state(recording, capture) for capture in captures)
    shared = {key: value for key, value in first.items() if all(o[key] == value for o in others)}
    shared["measurement_type"] = _measurement(recording, 0, None, None)
    return segment(0, len(captures) * recording.samples_per_capture) | prefixed("scos", shared)


def _segments(recording: Recording, start: int) -> Iterator[tuple[Json, Graph | None, str | None]]:
    """The stretches of one capture's data that each came from one detector."""
    if not recording.content.graphs:
        yield segment(start, recording.samples_per_capture), None, None
    for graph_start, graph in recording.placed_graphs(start):
        if graphs.has_one_detector(graph):
            comment = {"core:comment": ", ".join([graph.name, *graph.series])}
            yield segment(graph_start, graph.size) | comment, graph, None
        else:
            for series_start, series in graphs.placed_series(graph, graph_start):
                comment = {"core:comment": f"{graph.name}, {series}"}
                yield segment(series_start, graph.length) | comment, graph, series


def _measurement(recording: Recording, start: int, graph: Graph | None, series: str | None) -> Json:
    name, fields = measurement_type(recording, graph, series)
    frequencies = recording.task_frequencies
    if name == Y_FACTOR or len(frequencies) == 1:
        return fields
    listed = start == 0 or len(frequencies) <= MAX_REPEATED_FREQUENCIES
    return {"frequencies": frequencies if listed else None, "algorithm": fields}


def _state(recording: Recording, capture: Capture) -> Json:
    origin = recording.origin
    return {
        **pick(capture.position or origin.position, "altitude"),
        **pick(origin.environment, "temperature", environment="category"),
        "dynamic_antenna_settings": pick(recording.antenna_for(capture), *parts.POINTING),
        "dynamic_preselector_settings": {"rf_path_number": capture.rf_path_index},
        "dynamic_receiver_settings": pick(capture.settings, "attenuation"),
        "transmitter_identification": _first(recording.transmitters_in(capture))
        if origin.transmitters
        else {},
        "data_sensitivity": origin.data_sensitivity,
        "overload_flag": capture.overload,
    }


def _noise(recording: Recording, capture: Capture, graph: Graph | None) -> float | None:
    """kT0 F B in the measurement's bandwidth, at the output of an isotropic antenna."""
    calibration, antenna = capture.calibration, recording.origin.sensor.antenna
    if calibration is None or antenna is None:
        return None
    density = parts.noise_density_dbm(calibration.sensor)
    chain = planes.Chain.of(antenna, calibration.preselector_gain, capture.settings.frequency)
    try:
        gain = planes.gain_between(planes.ISOTROPIC, calibration.sensor.reference, chain)
    except CalibrationError:
        return None
    bandwidth = graphs.noise_bandwidth(graph, recording.content) if graph else None
    # The calibration's bandwidth says nothing of this measurement's own filters.
    if bandwidth is None and not recording.content.filters:
        bandwidth = calibration.sensor.enbw or capture.settings.sample_rate
    return None if density is None or not bandwidth else density + to_db(bandwidth) - gain
