"""Class B: the state that the sensor is in."""

from datetime import datetime

from actions.recording.dialects.core import Json, pick
from actions.recording.ieee import terms
from actions.recording.model import Capture
from hardware.definition.model import Environment, SensorDefinition
from hardware.gps import Position


def status_metadata(
    sensor: SensorDefinition,
    latest: Capture | None,
    position: Position | None,
    calibrated_at: datetime | None,
) -> list[Json]:
    """Class B. The receiver's settings are those of the `latest` capture."""
    beam = pick(
        sensor.antenna,
        horizontal_beam_direction="azimuth_angle",
        vertical_beam_direction="elevation_angle",
    )
    conditioning = {
        "rf_path_selected_number": latest and latest.rf_path_index,
        "Last_calibration_date": calibrated_at and int(calibrated_at.timestamp()),
    }
    tuning = {}
    if latest:
        centre, rate = latest.settings.frequency, latest.settings.sample_rate
        tuning = {
            "low_frequency": centre - rate / 2,
            "high_frequency": centre + rate / 2,
            "sampling_rate": rate,
        }
    outside = sensor.environment or Environment()
    environment = {
        "Environment_type": terms.index_by_beginning(terms.ENVIRONMENTS, outside.category),
        "Temperature": outside.temperature,
        "Humidity": outside.humidity,
        "Atmospheric Pressure": outside.atmospheric_pressure,
    }
    place = pick(position, Latitude="latitude", Longitude="longitude", Altitude="altitude")
    certificate = pick(sensor.certificate, Path="path", Name="name", **{"Cert.Auth": "authority"})
    return terms.document(
        (6, "CurrentStatus.Antenna", beam),
        (7, "CurrentStatus.SignalConditioningUnit", conditioning),
        (8, "CurrentStatus.DataExtractionUnit", tuning),
        (9, "CurrentStatus.EnvironmentalSensors", environment),
        (10, "CurrentStatus.ReferenceGeolocation", place),
        (11, "CurrentStatus.Certificate", certificate),
    )
