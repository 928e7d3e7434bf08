"""What every dialect shares: SigMF's core namespace, and the `bandwatch` extension."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from actions.recording.caveats import warnings_of
from actions.recording.model import Capture, Emission, Recording
from bandwatch.documents.quantities import format_time
from hardware.gps import Position

Json = dict[str, Any]
# The version of each namespace, and whether a reader may ignore it.
Extensions = Mapping[str, tuple[str, bool]]

SIGMF_VERSION = "1.2.0"
OWN_EXTENSION = {"bandwatch": ("v1.0.0", True)}
_OF_EMISSION = ("peak_power", "power", "occupied_bandwidth", "x_db_bandwidth", "x_db", "duty_cycle")


class Description(NamedTuple):
    """A dialect's own keys. `captures` has one item for each capture, or none at all."""

    header: Json
    captures: Iterable[Json] = ()
    annotations: Iterable[Json] = ()
    on_emissions: Json = {}


def assemble(recording: Recording, own: Description, extensions: Extensions) -> Json:
    captures = [_capture(start, capture) for start, capture in recording.placed_captures()]
    for shared, keys in zip(captures, own.captures, strict=False):
        shared |= keys
    emissions = [_emission(each) | own.on_emissions for each in recording.content.emissions]
    annotations = [*own.annotations, *emissions]
    annotations.sort(key=lambda each: each["core:sample_start"])
    header: Json = known(_header(recording) | own.header)
    captures, annotations = known(captures), known(annotations)
    # Even if there are none, so that a reader can tell that from a release that did not look.
    header["bandwatch:warnings"] = warnings_of([recording.content])
    used = {key.partition(":")[0] for part in (header, *captures, *annotations) for key in part}
    offered = declared({**extensions, **OWN_EXTENSION})
    header["core:extensions"] = [each for each in offered if each["name"] in used]
    return {"global": header, "captures": captures, "annotations": annotations}


def declared(extensions: Extensions) -> list[Json]:
    return [
        {"name": name, "version": version, "optional": optional}
        for name, (version, optional) in extensions.items()
    ]


def known(value: Any) -> Any:
    """Without the keys whose value is unknown or empty, and with times as text."""
    if isinstance(value, dict):
        kept = ((key, known(item)) for key, item in value.items() if item is not None)
        return {key: item for key, item in kept if item not in ({}, [])}
    if isinstance(value, list | tuple):
        return [item if isinstance(item, float) else known(item) for item in value]
    return format_time(value) if isinstance(value, datetime) else value


def pick(source: object, *names: str, **renamed: str) -> Json:
    """Attributes of `source`, which may be None: by their own names, or as key="attribute"."""
    keys = {name: name for name in names} | renamed
    return {key: getattr(source, name) for key, name in keys.items()} if source else {}


def prefixed(namespace: str, keys: Json) -> Json:
    return {f"{namespace}:{key}": value for key, value in keys.items()}


def segment(start: int, count: int) -> Json:
    return {"core:sample_start": start, "core:sample_count": count}


def geojson(position: Position | None) -> Json | None:
    if position is None:
        return None
    # SigMF asks for the height above the ellipsoid. A definition seldom gives more than its `z`.
    heights = [h for h in (position.ellipsoid_height, position.altitude) if h is not None]
    return {"type": "Point", "coordinates": [position.longitude, position.latitude, *heights[:1]]}


def total_gain(capture: Capture) -> float | None:
    """The gain setting, where it is one number. Stages are in `bandwatch:gain_stages`."""
    return None if isinstance(capture.settings.gain, dict) else capture.settings.gain


def _header(recording: Recording) -> Json:
    origin, content = recording.origin, recording.content
    return {
        "core:datatype": recording.datatype,
        "core:version": SIGMF_VERSION,
        "core:sample_rate": content.captures[0].settings.sample_rate,
        "core:num_channels": 1,
        "core:sha512": recording.sha512,
        "core:recorder": f"Bandwatch {recording.diagnostics.bandwatch_version}",
        "core:hw": origin.sensor.signal_analyzer.sigan_spec.model,
        "core:description": f"{'Simulated. ' if origin.simulated else ''}{origin.summary}",
        "core:geolocation": geojson(origin.position),
    } | prefixed(
        "bandwatch",
        {
            "action_type": origin.action_type,
            "radio": origin.radio_driver,
            "radio_settings": origin.radio_settings,
            "radio_unreported": origin.radio_unreported,
            "simulated": origin.simulated or None,
            "calibrated": all(capture.calibration for capture in content.captures),
            "scheduled": origin.schedule and origin.schedule.slot,
            "time_source": "host clock",
            "clock_synchronized": recording.diagnostics.computer.ntp_sync,
            "data_sensitivity": origin.data_sensitivity,
            "position": _motion(origin.position),
            "weather": {name: each.model_dump() for name, each in origin.weather.items()},
            **pick(content.iq, "volts_per_full_scale", sample_units="units"),
            "sweep": content.sweep and content.sweep.model_dump(),
            "occupancy": content.occupancy and content.occupancy.model_dump(),
            "bearing": recording.bearing and recording.bearing.model_dump(),
            "enr": None if content.captures[0].enr is not None else content.enr,
            "receiver_cal": content.receiver_cal and content.receiver_cal.model_dump(),
            "shortest_burst": content.shortest_burst,
            "overlap": max((g.dft.overlap for g in content.graphs if g.dft), default=0) or None,
        },
    )


def _capture(start: int, capture: Capture) -> Json:
    calibration = capture.calibration
    return {
        "core:sample_start": start,
        "core:frequency": capture.settings.frequency,
        "core:datetime": capture.time,
        "core:geolocation": geojson(capture.position),
    } | prefixed(
        "bandwatch",
        {
            "first_sample_time": format_time(capture.time, "microseconds"),
            "requested": capture.requested.model_dump(),
            "gain_stages": capture.gain_stages,
            **pick(capture.readback, "true_gain", "reference_locked"),
            "rf_path": capture.rf_path,
            "pointing": capture.pointing and capture.pointing.model_dump(),
            "clipped_samples": capture.clipped_samples,
            "overflows": capture.overflows,
            "position": _motion(capture.position),
            **pick(calibration, calibration_source="source", calibration_expired="expired"),
            **pick(calibration, "antenna_gain", "cable_loss"),
            "enr": capture.enr,
            "transmitters": [each.model_dump() for each in capture.receptions],
            **pick(calibration and calibration.sensor, calibration_gain="gain"),
        },
    )


def _motion(position: Position | None) -> Json:
    return pick(position, "altitude", "speed", "bearing", "nmea", "fixed_at", "description")


def _emission(emission: Emission) -> Json:
    described = {
        "core:label": emission.label,
        "core:freq_lower_edge": emission.frequency_low,
        "core:freq_upper_edge": emission.frequency_high,
        "core:comment": f"Peak power {emission.peak_power:.1f} {emission.units}",
    }
    measured = pick(
        emission, *_OF_EMISSION, "already_on", peak_power_units="units", frequency="centre"
    )
    place = segment(emission.sample_start, emission.sample_count)
    return place | described | prefixed("bandwatch", measured)
