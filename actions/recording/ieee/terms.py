"""The annex's enumerations, and the layout of its items."""

from actions.recording.dialects import measurement_types as types
from actions.recording.dialects.core import Json, known
from bandwatch.documents.model import fold
from hardware.calibration import planes

# Each enumeration in the annex's order, so that an index is its value.
TYPES = (types.TIME_DOMAIN, types.FREQUENCY_DOMAIN, types.SWEPT_TUNED, types.Y_FACTOR)
DETECTORS = ("sample_power", "mean_power", "max_power", "min_power", "median_power", "m4s_power")
FFT_DETECTORS = ("fft_sample_iq", *(f"fft_{name}" for name in DETECTORS))
UNITS = ("dBm", "volts", "watts")
REFERENCES = (planes.RECEIVER_INPUT, planes.ANTENNA_OUTPUT, planes.ISOTROPIC)
WINDOWS = (
    "blackman-harris",
    "flattop",
    "gaussian_a3.5",
    "gauss top",
    "hamming",
    "hanning",
    "rectangular",
)
RECEIVER_SETTINGS = ("attenuation", "input range")
# Ours, for each of TYPES.
ACTION_TYPES = (
    "time_domain_detection",
    "frequency_domain_detection",
    "swept_tuned",
    "y_factor_cal",
)
# How the words of a definition may begin.
POLARIZATIONS = (
    ("vl", "vert"),
    ("hl", "horiz"),
    ("lhc", "left"),
    ("rhc", "right"),
    ("slant",),
)
ENVIRONMENTS = (("indoor", "inside"), ("outdoor", "outside"))

# The ids of the items that can order a measurement.
BEAM, PATH, TUNING, TYPE, FIRST_TASK = 6, 7, 8, 12, 13
_UNITS_OF_SENSOR = ("Antenna", "SignalConditioningUnit", "DataExtractionUnit")
_SURROUNDINGS = ("EnvironmentalSensors", "ReferenceGeolocation", "Certificate")
# From 001 on.
_NAMES = (
    *(f"SensorDefinition.{name}" for name in (*_UNITS_OF_SENSOR, "Host")),
    "Sensor_ID",
    *(f"CurrentStatus.{name}" for name in (*_UNITS_OF_SENSOR, *_SURROUNDINGS)),
    *(f"MeasurementTask.{name}" for name in ("Type", *TYPES)),
)


def item(number: int, value: Json) -> Json:
    return {"id": f"{number:03}", "name": _NAMES[number - 1], "value": known(value)}


def index_of(choices: tuple[str, ...], value: object) -> int | None:
    return choices.index(value) if value in choices else None


def index_by_beginning(choices: tuple[tuple[str, ...], ...], text: str | None) -> int | None:
    return next((n for n, each in enumerate(choices) if fold(text).startswith(each)), None)
