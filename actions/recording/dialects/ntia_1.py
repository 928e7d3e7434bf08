"""ntia-sensor 1.0.0 of 2021, in which what varies by capture is in annotations."""

from collections.abc import Iterator
from itertools import pairwise

from actions.recording.dialects import graphs, parts
from actions.recording.dialects.core import Description, Json, pick, prefixed, segment, total_gain
from actions.recording.model import Capture, Content, DigitalFilter, Graph, Recording
from hardware.calibration.applying import Calibration
from hardware.definition.model import RfPath, plain
from hardware.gps import Position

EXTENSIONS = {
    "ntia-core": ("v1.0.0", False),
    "ntia-sensor": ("v1.0.0", False),
    "ntia-algorithm": ("v1.0.0", False),
    "ntia-scos": ("v1.0.0", True),
    "ntia-emitter": ("v1.0.0", True),
    "ntia-location": ("v1.0.0", True),
}
_WGS_84 = {
    "coordinate_system_type": "GeographicCoordinateSystem",
    "id": "WGS_84",
    "distance_unit": "decimal degrees",
    "elevation_ref": "MSL",
    "elevation_unit": "meter",
}


def describe(recording: Recording) -> Description:
    origin = recording.origin
    header = shared_header(recording) | {
        "ntia-sensor:sensor": {"id": origin.sensor.name}
        | parts.sensor(recording.sensor, plain, _path)
        | {"location": _location(origin.position)},
        "ntia-location:coordinate_system": origin.position and _WGS_84,
    }
    annotations: list[Json] = []
    for start, capture in recording.placed_captures():
        whole = segment(start, recording.samples_per_capture)
        annotations += detections(recording, start, capture)
        annotations.append(annotation("SensorAnnotation", whole, _sensor_state(recording, capture)))
        if capture.calibration:
            figures = _calibration(capture.calibration)
            annotations.append(annotation("CalibrationAnnotation", whole, figures))
    return Description(header, annotations=annotations)


def shared_header(recording: Recording) -> Json:
    """The keys that the generation of 2019 has too."""
    origin, filters = recording.origin, recording.content.filters
    return {
        "ntia-sensor:calibration_datetime": recording.calibrated_at,
        "ntia-core:measurement": _measurement(recording),
        **parts.task(recording),
        **graphs.own_keys(recording.content),
        "ntia-algorithm:anti_aliasing_filter": _filter(filters[0]) if filters else None,
        "bandwatch:further_filters": [_filter(each) for each in filters[1:]],
        "ntia-emitter:emitters": [
            parts.emitter(each, plain) | {"location": _location(each.position())}
            for each in origin.transmitters
        ],
    }


def annotation(kind: str, place: Json, keys: Json, namespace: str = "ntia-sensor") -> Json:
    return {"ntia-core:annotation_type": kind} | place | prefixed(namespace, keys)


def _path(path: RfPath) -> Json:
    return {"name": path.name or path.id} | pick(path, *parts.PATH_PARTS)


def _location(position: Position | None) -> Json:
    return pick(
        position, "speed", "bearing", "description", x="longitude", y="latitude", z="altitude"
    )


def _measurement(recording: Recording) -> Json:
    content = recording.content
    tuned = [capture.settings.frequency for capture in content.captures]
    tuned = sorted(set(content.sweep.hops.frequencies if content.sweep else tuned))
    steps = {round(high - low, 3) for low, high in pairwise(tuned)}
    return {
        "domain": "Frequency" if content.graphs and content.graphs[0].dft else "Time",
        "measurement_type": "Scan" if content.sweep or len(tuned) > 1 else "Single-frequency",
        "time_start": min(capture.time for capture in content.captures),
        "time_stop": max(capture.end for capture in content.captures),
        "frequency_tuned_low": tuned[0],
        "frequency_tuned_high": tuned[-1],
        "frequency_tuned_step": min(steps) if len(steps) == 1 else None,
        "frequencies_tuned": tuned,
        "classification": recording.origin.classification,
    }


def _filter(applied: DigitalFilter) -> Json:
    coefficients = (
        {"IIR_numerator_coefficients": "feedforward", "IIR_denominator_coefficients": "feedback"}
        if applied.feedback
        else {"FIR_coefficients": "feedforward"}
    )
    return pick(applied, filter_type="kind", **coefficients) | filter_edges(applied)


def filter_edges(applied: DigitalFilter) -> Json:
    return pick(
        applied,
        frequency_cutoff="passband_edge",
        attenuation_cutoff="passband_ripple",
        ripple_passband="passband_ripple",
        frequency_stopband="stopband_edge",
        attenuation_stopband="stopband_attenuation",
    )


def _sensor_state(recording: Recording, capture: Capture) -> Json:
    return pick(capture, "rf_path_index", "overload") | {
        "attenuation_setting_sigan": capture.settings.attenuation,
        "gain_setting_sigan": total_gain(capture),
        **pick(capture.position or recording.origin.position, gps_nmea="nmea"),
    }


def _calibration(calibration: Calibration) -> Json:
    keys: Json = {"gain_preselector": calibration.preselector_gain}
    for owner, figures in (("sigan", calibration.sigan), ("sensor", calibration.sensor)):
        names = {
            f"noise_figure_{owner}": "noise_figure",
            f"1db_compression_point_{owner}": "compression_point",
            f"enbw_{owner}": "enbw",
        }
        keys |= pick(figures, **names)
    if (density := parts.noise_density_dbm(calibration.sensor)) is not None:
        keys |= {
            "mean_noise_power_sensor": density,
            "mean_noise_power_units": "dBm/Hz",
            "mean_noise_power_reference": calibration.sensor.reference,
        }
    return (
        keys | pick(calibration.sigan, gain_sigan="gain") | pick(calibration.sensor, "temperature")
    )


def detections(recording: Recording, start: int, capture: Capture) -> Iterator[Json]:
    """An annotation for each series, since this generation has no other way to tell them apart."""
    if iq := recording.content.iq:
        count = recording.samples_per_capture
        keys = {"detector": "sample_iq", "number_of_samples": count, "units": iq.units}
        keys |= pick(capture.calibration and capture.calibration.sensor, "reference")
        yield annotation("TimeDomainDetection", segment(start, count), keys, "ntia-algorithm")
    for graph_start, graph in recording.placed_graphs(start):
        for series_start, series in graphs.placed_series(graph, graph_start):
            place = segment(series_start, graph.length)
            place["core:comment"] = f"{graph.name}, {series}" if series else graph.name
            if graph.detector is None:
                yield place | {
                    "core:comment": f"{graph.name}, in {graph.units}. {graph.description}"
                }
            else:
                kind = "FrequencyDomainDetection" if graph.dft else "TimeDomainDetection"
                keys = _detection(recording.content, graph, series, capture)
                yield annotation(kind, place, keys, "ntia-algorithm")


def _detection(content: Content, graph: Graph, series: str, capture: Capture) -> Json:
    keys = {"detector": graphs.series_detector(graph, series)} | pick(graph, "units", "reference")
    if graph.dft is None or graph.x is None:
        return keys | {"number_of_samples": graph.samples_per_point}
    first = graph.first_point(capture)
    axis = {
        "frequency_start": first,
        "frequency_stop": first + (graph.length - 1) * graph.x.step,
        "frequency_step": graph.x.step,
    }
    return keys | graphs.transforms(graph, content) | axis
