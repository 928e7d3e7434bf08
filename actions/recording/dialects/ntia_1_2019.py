"""ntia-sensor 1.0.0 of 2019, with its `receiver` and `host_controller`."""

from actions.recording.dialects import ntia_1, parts
from actions.recording.dialects.core import Description, Json, pick, segment
from actions.recording.model import Capture, Recording
from hardware.calibration.applying import Calibration

EXTENSIONS = ntia_1.EXTENSIONS
# An annotation's `core:latitude` and `core:longitude` are not in the schema of SigMF 1.2.
_SIGMF_VERSION = "1.0.0"
_MOTION = ("altitude", "speed", "bearing")


def describe(recording: Recording) -> Description:
    origin = recording.origin
    header = ntia_1.shared_header(recording) | {
        "core:version": _SIGMF_VERSION,
        "ntia-sensor:sensor": _sensor(recording),
        "ntia-scos:task_id": origin.schedule and origin.schedule.task_id,
        "ntia-scos:end_time": max(capture.end for capture in recording.content.captures),
    }
    annotations: list[Json] = []
    for start, capture in recording.placed_captures():
        whole = segment(start, recording.samples_per_capture)
        position = capture.position or origin.position
        annotations += ntia_1.detections(recording, start, capture)
        state = _sensor_state(capture) | pick(position, *_MOTION, gps_nmea="nmea")
        place = pick(position, **{"core:latitude": "latitude", "core:longitude": "longitude"})
        annotations.append(ntia_1.annotation("SensorAnnotation", whole | place, state))
        if capture.calibration:
            figures = _calibration(capture.calibration)
            annotations.append(ntia_1.annotation("CalibrationAnnotation", whole, figures))
    return Description(header, annotations=annotations)


def _sensor(recording: Recording) -> Json:
    origin, sensor = recording.origin, recording.sensor
    return {
        "id": sensor.name,
        "antenna": parts.flat_antenna(sensor.antenna) | pick(sensor.antenna, *parts.POINTING),
        "preselector": {"rf_paths": parts.flat_paths(sensor.preselector)},
        "receiver": parts.flat_receiver(sensor) | pick(sensor.signal_analyzer, "a2d_bits"),
        "host_controller": parts.host_controller(sensor),
        "mobile": sensor.is_mobile,
    } | pick(origin.position, "latitude", "longitude", *_MOTION, gps_nmea="nmea")


def _sensor_state(capture: Capture) -> Json:
    return pick(capture, "rf_path_index", overload_flag="overload") | pick(
        capture.settings, receiver_attenuation="attenuation"
    )


def _calibration(calibration: Calibration) -> Json:
    sigan, sensor = calibration.sigan, calibration.sensor
    return {
        "scaling_factor_sigan": sigan and 10 ** (-sigan.gain / 20),
        "noise_figure_sigan": sigan and sigan.noise_figure,
        "1db_compression_point_sigan": sigan and sigan.compression_point,
        "enbw_sigan": sigan and sigan.enbw,
        "gain_sensor": sensor.gain,
        "noise_figure_sensor": sensor.noise_figure,
        "1db_compression_point_sensor": sensor.compression_point,
        "mean_noise_power_sensor": parts.noise_density_dbm(sensor),
    }
