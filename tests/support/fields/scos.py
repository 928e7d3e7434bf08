"""The fields of the scos namespace."""

import math

import pytest

from tests.support.fields.shared import (
    CAPTURES,
    CORE,
    ENBW,
    FILTER_EDGES,
    FLAT_ANTENNA,
    FLAT_PATH,
    HOST,
    KT0_DBM,
    NOISE_FIGURE,
    OVER_TIME,
    POINTING,
    RECEIVER,
    REFERENCE,
    SPECTRUM,
    START,
    STOP,
    TRANSFORMS,
    segment,
    under,
)

_TRANSMITTER = {
    "system_name": "tower",
    "transmit_power": 46,
    "antenna": FLAT_ANTENNA,
    "waveform": {"model": "LTE", "description": "downlink"},
    "latitude": 40,
    "longitude": -105,
    "altitude": 1700,
}
_SCOS_STATE = under(
    "scos",
    altitude=1655,
    environment="outdoor",
    temperature=17.5,
    dynamic_antenna_settings=POINTING,
    dynamic_preselector_settings={"rf_path_number": 1},
    dynamic_receiver_settings={"attenuation": 3},
    transmitter_identification=_TRANSMITTER,
    data_sensitivity="moderate",
    overload_flag=False,
    # Less the antenna's 6 dBi.
    detected_system_noise_powers=KT0_DBM + NOISE_FIGURE + 10 * math.log10(ENBW) - 6,
    measurement_type={
        "frequencies": [740e6, 750e6],
        "algorithm": TRANSFORMS | {"detector": "fft_m4s_power", "detection_domain": "frequency"},
    },
)
# The transform's length is rounded to a fast one. A point is seen for 16 transforms of 3.77 bins.
SWEEP = {"frequency_start": 738e6, "frequency_stop": 742e6, "frequency_step": 20e3} | {
    "resolution_bandwidth": pytest.approx(30e3, rel=0.03),
    "video_bandwidth": pytest.approx(30e3, rel=0.03),
    "dwell_time": pytest.approx(4 * 3.77 / 30e3, rel=0.03),
}
# The scene's true gain: the setting, both preamplifiers, its offset and its slope.
CALIBRATIONS = [
    {
        "receiver_setting": attenuation,
        "gains": [pytest.approx(35 + 30 - 28.3 - 0.6 - attenuation, abs=0.15)] * 2,
        "noise_figures": [pytest.approx(noise_figure, abs=0.2)] * 2,
    }
    for attenuation, noise_figure in ((0, 3.04), (10, 3.53))
]
Y_FACTOR = {"last_time_performed": str, "excess_noise_ratios": [15, 15]} | {
    "calibrations": CALIBRATIONS
}


def _one_annotation(count, measurement_type):
    return {"annotations": [segment(0, count) | {"scos:measurement_type": measurement_type}]}


SCOS = {
    SPECTRUM: {
        "global": CORE
        | under(
            "scos",
            sensor_id="mast-7",
            version=str,
            task_id=3,
            sensor_definition={
                "antenna": FLAT_ANTENNA | {"mobile": True},
                "preselector": {
                    "rf_paths": [{"rf_path_number": 0}, {"rf_path_number": 1} | FLAT_PATH]
                },
                "receiver": RECEIVER,
                "host_controller": HOST,
            },
            transmitter_definition=_TRANSMITTER,
            schedule_entry={"name": "survey", "start": START, "absolute_stop": STOP}
            | {"interval": 60, "priority": 7, "action": SPECTRUM},
            anti_aliasing_filter=FILTER_EDGES | {"type": "FIR", "length": int},
        ),
        "captures": CAPTURES,
        "annotations": [segment(start, 320) | _SCOS_STATE for start in (0, 320)],
    },
    "time_domain_detection": _one_annotation(4, OVER_TIME | {"detection_domain": "time"}),
    "swept_tuned": _one_annotation(201, SWEEP | {"units": "dBm", "reference": REFERENCE}),
    "y_factor_cal": _one_annotation(
        8,
        Y_FACTOR
        | {"frequencies": [740e6, 750e6], "reference": "noise source output"}
        | {"receiver_setting_name": "attenuation", "receiver_setting_units": "dB"},
    ),
}
