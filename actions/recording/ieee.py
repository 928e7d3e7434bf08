"""IEEE 802.22.3 Annex B metadata as JSON, with the annex's ids, names, enumerations and units."""

from datetime import datetime

from actions.recording.caveats import warnings_of
from actions.recording.dialects import measurement_types as types
from actions.recording.dialects import parts
from actions.recording.dialects.core import Json, known, pick
from actions.recording.model import Capture, Recording
from bandwatch.documents.model import fold
from hardware.calibration import planes
from hardware.definition.model import Antenna, Environment, PreselectorDefinition, SensorDefinition
from hardware.gps import Position

# Each enumeration in the annex's order, so that an index is its value.
_TYPES = (types.TIME_DOMAIN, types.FREQUENCY_DOMAIN, types.SWEPT_TUNED, types.Y_FACTOR)
_DETECTORS = ("sample_power", "mean_power", "max_power", "min_power", "median_power", "m4s_power")
_FFT_DETECTORS = ("fft_sample_iq", *(f"fft_{name}" for name in _DETECTORS))
_UNITS = ("dBm", "volts", "watts")
_REFERENCES = (planes.RECEIVER_INPUT, planes.ANTENNA_OUTPUT, planes.ISOTROPIC)
_WINDOWS = (
    "blackman-harris",
    "flattop",
    "gaussian_a3.5",
    "gauss top",
    "hamming",
    "hanning",
    "rectangular",
)
# How the words of a definition may begin.
_POLARIZATIONS = (
    ("vl", "vert"),
    ("hl", "horiz"),
    ("lhc", "left"),
    ("rhc", "right"),
    ("slant",),
)
_ENVIRONMENTS = (("indoor", "inside"), ("outdoor", "outside"))
_STEERING_LIMITS = tuple(
    f"{sign}_{plane}_beam_direction"
    for plane in ("horizontal", "vertical")
    for sign in ("negative", "positive")
)
_NO_SOURCE_AMPLITUDE = -1000


def _document(*items: tuple[int, str, object]) -> list[Json]:
    return [{"id": f"{n:03}", "name": name, "value": known(value)} for n, name, value in items]


def _index(choices: tuple[str, ...], value: object) -> int | None:
    return choices.index(value) if value in choices else None


def _index_by_beginning(choices: tuple[tuple[str, ...], ...], text: str | None) -> int | None:
    return next((n for n, each in enumerate(choices) if fold(text).startswith(each)), None)


def system_metadata(sensor: SensorDefinition, *, self_calibrating: bool) -> list[Json]:
    """Class A."""
    receiver = parts.flat_receiver(sensor) | pick(
        sensor.signal_analyzer,
        "firmware",
        number_of_bits="a2d_bits",
        max_sampling_rate="max_sample_rate",
    )
    conditioning = _conditioning(sensor.preselector or PreselectorDefinition())
    host = {"Model": parts.host_controller(sensor), "OS": sensor.operating_system}
    identifier = int(sensor.name) if sensor.name.isdecimal() and len(sensor.name) < 10 else None
    return _document(
        (1, "SensorDefinition.Antenna", _antenna(sensor.antenna or Antenna(), sensor.is_mobile)),
        (
            2,
            "SensorDefinition.SignalConditioningUnit",
            conditioning | {"self_calibration": self_calibrating},
        ),
        (3, "SensorDefinition.DataExtractionUnit", receiver),
        (4, "SensorDefinition.Host", host),
        (5, "Sensor_ID", {"Identifier": identifier if sensor.ieee_id is None else sensor.ieee_id}),
    )


def _antenna(antenna: Antenna, mobile: bool | None) -> Json:
    limits = pick(antenna, *_STEERING_LIMITS)
    return (
        parts.flat_antenna(antenna)
        | {"polarization": _index_by_beginning(_POLARIZATIONS, antenna.polarization)}
        | {"mobile": mobile}
        | (dict.fromkeys(limits, 0) if antenna.steerable is False else limits)
    )


def _conditioning(preselector: PreselectorDefinition) -> Json:
    """Vectors have an item for each RF path, which is null where the figure is not known."""
    paths = parts.flat_paths(preselector)
    sources = [preselector.cal_source_of(path) for path in preselector.rf_paths]
    vectors: Json = {
        name: [path.get(name) for path in paths]
        for name in (*parts.FLAT_BANDS, "lna_gain", "lna_noise_figure")
    } | {
        "calibration_source": [source is not None for source in sources],
        "calibration_source_frequency": [source.frequency if source else 0 for source in sources],
        "calibration_source_amplitude": [
            (source.enr if source.amplitude is None else source.amplitude)
            if source
            else _NO_SOURCE_AMPLITUDE
            for source in sources
        ],
    }
    return {"rf_path_number": len(paths)} | {
        name: vector for name, vector in vectors.items() if any(v is not None for v in vector)
    }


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
        "Environment_type": _index_by_beginning(_ENVIRONMENTS, outside.category),
        "Temperature": outside.temperature,
        "Humidity": outside.humidity,
        "Atmospheric Pressure": outside.atmospheric_pressure,
    }
    place = pick(position, Latitude="latitude", Longitude="longitude", Altitude="altitude")
    certificate = pick(sensor.certificate, Path="path", Name="name", **{"Cert.Auth": "authority"})
    return _document(
        (6, "CurrentStatus.Antenna", beam),
        (7, "CurrentStatus.SignalConditioningUnit", conditioning),
        (8, "CurrentStatus.DataExtractionUnit", tuning),
        (9, "CurrentStatus.EnvironmentalSensors", environment),
        (10, "CurrentStatus.ReferenceGeolocation", place),
        (11, "CurrentStatus.Certificate", certificate),
    )


def task_metadata(recording: Recording) -> list[Json]:
    """Class C, for the recording's first graph. A value with no enumerator is left out."""
    graphs = recording.content.graphs
    name, fields = types.measurement_type(recording, graphs[0] if graphs else None)
    kind = _TYPES.index(name)
    units = _index(_UNITS, fields.get("units"))
    reference = _index(_REFERENCES, planes.known_plane(fields.get("reference") or ""))
    if name == types.TIME_DOMAIN:
        value = {
            "Detector": _index(_DETECTORS, fields["detector"]),
            "Number_of_samples": fields["number_of_samples"],
            "Measurement_units": units,
            "Reference": reference,
        }
    elif name == types.FREQUENCY_DOMAIN:
        value = {
            "Detector": _index(_FFT_DETECTORS, fields["detector"]),
            "Number_of_ffts": fields["number_of_ffts"],
            "Measurement Units": units,
            "Reference": reference,
            "Number_of_samples_in_fft": fields["number_of_samples_in_fft"],
            "Windowing_function": _index(_WINDOWS, fields["window"]),
            "Equivalent_noise_bandwidth": fields["equivalent_noise_bandwidth"],
        }
    elif name == types.SWEPT_TUNED:
        value = {key.capitalize(): item for key, item in fields.items() if key != "units"}
        value |= {"Measurement Units": units, "Reference": reference}
    else:
        value = {
            "last_time_performed": fields["last_time_performed"],
            "Frequencies": fields["frequencies"],
            "excess_noise_ratios": fields["excess_noise_ratios"],
            "receiver_setting_name": _index(
                ("attenuation", "input range"), fields["receiver_setting_name"]
            ),
            "receiver_setting_meas_units": _index(("dBm", "dB"), fields["receiver_setting_units"]),
            "reference": reference,
            "calibrations": fields["calibrations"],
        }
    of_type, measurement = _document(
        (12, "MeasurementTask.Type", {"Type": kind}), (13 + kind, f"MeasurementTask.{name}", value)
    )
    # Beside the value, which holds only what the annex defines.
    if warnings := warnings_of([recording.content]):
        measurement["warnings"] = warnings
    return [of_type, measurement]
