"""What the dialects' tables have in common, for the sensor in described.py.

Each table has every field of its specifications, as {action type: the metadata expected of its
first recording}. A type stands for any value of that type.
"""

import math

from tests.support import described as given
from tests.support.described import CALIBRATED_AT

# The cable's 1.5 dB lies between the calibration's plane and the antenna output.
GAIN, NOISE_FIGURE, COMPRESSION = 45 - 1.5, 5 + 1.5, -20 + 1.5
KT0_DBM = 10 * math.log10(1.380649e-23 * 290 * 1000)
BIN_HZ = 2e6 / 64
ENBW = 1.5 * BIN_HZ
REFERENCE = "antenna output"
START, STOP = "2025-06-01T00:00:00.000Z", "2025-06-02T00:00:00.000Z"
SPECTRUM = "frequency_domain_detection"


def under(namespace, **keys):
    return {f"{namespace}:{key}": value for key, value in keys.items()}


def segment(start, count):
    return under("core", sample_start=start, sample_count=count)


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


CORE = under("core", datatype="rf32_le", sample_rate=2e6, num_channels=1, hw="sigan model") | under(
    "core",
    version=str,
    sha512=str,
    description=str,
    recorder=str,
    extensions=list,
    geolocation={"type": "Point", "coordinates": [-105.25, 40.5, 1634]},
)
CAPTURES = [
    under("core", sample_start=start, frequency=frequency, datetime=str)
    for start, frequency in ((0, 740e6), (320, 750e6))
]
TASK = under(
    "ntia-scos",
    schedule={"id": "survey", "name": "survey", "start": START, "stop": STOP}
    | {"interval": 60, "priority": 7, "roles": ["operator"]},
    action={"name": SPECTRUM, "summary": str, "description": str},
    task=3,
) | under("ntia-sensor", calibration_datetime=CALIBRATED_AT)
FILTER_EDGES = {
    "frequency_cutoff": 6e5,
    "attenuation_cutoff": 0.2,
    "ripple_passband": 0.2,
    "frequency_stopband": 9e5,
    "attenuation_stopband": 40,
}
TRANSFORMS = {
    "number_of_ffts": 125,
    "number_of_samples_in_fft": 64,
    "window": "hanning",
    "equivalent_noise_bandwidth": ENBW,
    "units": "dBm",
    "reference": REFERENCE,
}
OVER_TIME = {
    "detector": "max_power",
    "number_of_samples": 500,
    "units": "watts",
    "reference": REFERENCE,
}


POINTING = {"polarization": "left-hand circular", "azimuth_angle": 135, "elevation_angle": 4}
FLAT_ANTENNA = {
    "model": "antenna model",
    "low_frequency": 80e6,
    "high_frequency": 3e9,
    "horizontal_beam_width": 65,
    "vertical_beam_width": 55,
} | without(
    given.ANTENNA,
    *POINTING,
    *("antenna_spec", "frequency_low", "frequency_high"),
    *("horizontal_beamwidth", "vertical_beamwidth"),
)
RECEIVER = {"model": "sigan model", "low_frequency": 70e6, "high_frequency": 5e9} | {
    "noise_figure": 11,
    "max_power": -15,
}
FLAT_PATH = {
    "low_frequency_passband": 690e6,
    "high_frequency_passband": 810e6,
    "low_frequency_stopband": 650e6,
    "high_frequency_stopband": 850e6,
    "lna_gain": 30,
    "lna_noise_figure": 2,
    "cal_source_type": "noise diode",
}
HOST = "computer model, computer description"
M4S = {
    "name": "M4S Detector Result",
    "series": ["minimum", "maximum", "mean", "median", "sample"],
    "length": 64,
    "x_units": "Hz",
    "x_start": [739e6, 749e6],
    "x_stop": [741e6 - BIN_HZ, 751e6 - BIN_HZ],
    "x_step": [BIN_HZ, BIN_HZ],
    "y_units": "dBm",
    "reference": REFERENCE,
    "description": str,
}
