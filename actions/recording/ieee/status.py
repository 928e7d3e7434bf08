"""Class B: the state that the sensor is in."""

from datetime import datetime

from actions.recording.dialects.core import Json, known, pick
from actions.recording.ieee import terms
from actions.recording.model import Capture, Recording
from hardware.definition.model import Antenna, Environment, SensorDefinition
from hardware.gps import Position
from hardware.weather import Weather

_WEATHER = {
    "Temperature": "temperature",
    "Humidity": "humidity",
    "Atmospheric Pressure": "atmospheric_pressure",
}


def status_metadata(
    sensor: SensorDefinition,
    latest: Recording | None,
    position: Position | None,
    certified_at: datetime | None,
    weather: Weather,
    now: datetime,
) -> list[Json]:
    """Class B. The path and the receiver's settings are those of the `latest` recording's end."""
    capture = max(latest.content.captures, key=lambda each: each.time) if latest else None
    conditioning = _path(capture) | {
        "Last_calibration_date": certified_at and int(certified_at.timestamp())
    }
    place = pick(position, Latitude="latitude", Longitude="longitude", Altitude="altitude")
    certificate = pick(sensor.certificate, Path="path", Name="name", **{"Cert.Auth": "authority"})
    return [
        terms.item(terms.BEAM, _beam(sensor.antenna)),
        terms.item(terms.PATH, conditioning),
        terms.item(terms.TUNING, _tuning(latest, capture) if latest and capture else {}),
        _environment(sensor.environment or Environment(), weather, now),
        terms.item(10, place),
        terms.item(11, certificate),
    ]


def settings_metadata(recording: Recording) -> list[Json]:
    """Class B as it was for a recording: an item for each direction and each tuning in it."""
    captures = recording.content.captures
    paths = [_path(each) for each in captures]
    values = {
        terms.BEAM: [_beam(recording.antenna_for(each)) for each in captures],
        terms.PATH: paths if all(each == paths[0] for each in paths) else [],
        terms.TUNING: [_tuning(recording, each) for each in captures],
    }
    return [
        terms.item(number, dict(pairs))
        for number, listed in values.items()
        for pairs in dict.fromkeys(tuple(known(each).items()) for each in listed)
        if pairs
    ]


def _beam(antenna: Antenna | None) -> Json:
    return pick(
        antenna,
        horizontal_beam_direction="azimuth_angle",
        vertical_beam_direction="elevation_angle",
    )


def _path(capture: Capture | None) -> Json:
    return pick(capture, rf_path_selected_number="rf_path_index")


def _tuning(recording: Recording, capture: Capture) -> Json:
    """The one capture that stands for many hops is centred where the radio may never have been."""
    centre, rate = capture.settings.frequency, capture.settings.sample_rate
    low, high = centre - rate / 2, centre + rate / 2
    if sweep := recording.content.sweep:
        low, high = sweep.frequency_start, sweep.frequency_stop
        if recording.content.occupancy:
            low, high = recording.content.band(capture)
    elif recording.origin.action_type == "receiver_cal":
        return {"sampling_rate": rate}
    return {"low_frequency": low, "high_frequency": high, "sampling_rate": rate}


def _environment(stated: Environment, weather: Weather, now: datetime) -> Json:
    """Beside the value, which figures are readings and how old, and which are only nominal."""
    nominal = known(pick(stated, **_WEATHER))
    readings = {key: weather[name] for key, name in _WEATHER.items() if name in weather}
    kind = {"Environment_type": terms.index_by_beginning(terms.ENVIRONMENTS, stated.category)}
    beside = {
        "measured": {
            key: pick(each, "source", "time")
            | {"age_seconds": max(round((now - each.time).total_seconds()), 0)}
            for key, each in readings.items()
        },
        "nominal": [key for key in nominal if key not in readings],
    }
    value = kind | nominal | {key: each.value for key, each in readings.items()}
    return terms.item(9, value) | dict(known(beside))
