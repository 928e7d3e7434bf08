"""The fields of ntia-sensor 2.0.0 and its companions."""

import pytest

from tests.support import described as given
from tests.support.described import CALIBRATED_AT
from tests.support.fields.shared import (
    CAPTURES,
    COMPRESSION,
    CORE,
    ENBW,
    GAIN,
    KT0_DBM,
    M4S,
    NOISE_FIGURE,
    REFERENCE,
    SPECTRUM,
    TASK,
    segment,
    under,
)


def _calibration(plane, gain, noise_figure, compression, enbw, temperature):
    return {
        "datetime": CALIBRATED_AT,
        "reference": plane,
        "gain": gain,
        "noise_figure": noise_figure,
        "1db_compression_point": compression,
        "enbw": enbw,
        "temperature": temperature,
        "mean_noise_power": KT0_DBM + noise_figure,
        "mean_noise_power_units": "dBm/Hz",
    }


_NTIA_2_CAPTURE = under(
    "ntia-sensor",
    duration=4,
    overload=False,
    sigan_settings={"gain": 35, "attenuation": 3, "preamp_enable": True},
    sensor_calibration=_calibration(REFERENCE, GAIN, NOISE_FIGURE, COMPRESSION, 1.8e6, 22.5),
    sigan_calibration=_calibration("receiver input", 17, 12, 3, 1.9e6, 24.5),
)
_DIAGNOSTICS = {
    "datetime": str,
    "computer": dict.fromkeys(("cpu_uptime", "system_load_5m", "memory_usage"), float)
    | dict.fromkeys(("disk_usage", "action_cpu_usage", "action_runtime", "software_uptime"), float)
    | {"software_start": str},
    "software": dict.fromkeys(("system_platform", "python_version", "scos_sensor_version"), str)
    | {"sigan_firmware_version": "8.0"},
    "preselector": {"temp": 31, "humidity": 22, "lna_temp": 35, "noise_diode_temp": 25}
    | {"door_closed": True, "lna_powered": True, "antenna_path_enabled": True}
    | {"noise_diode_powered": False, "noise_diode_path_enabled": False},
}
_DFT = {"type": "DFT", "id": "fft_1", "samples": 64, "dfts": 125, "window": "hanning"}
_APD = {"x_units": "percent", "y_units": "dBm", "y_start": [-180], "y_stop": [-30], "y_step": [1]}
_NEAR_CARRIER = pytest.approx(740.3e6, abs=4e3)
NTIA_2 = {
    SPECTRUM: {
        "global": CORE
        | TASK
        | {
            "ntia-core:classification": "RESTRICTED",
            "ntia-sensor:sensor": given.SENSOR | {"sensor_sha512": "5" * 128},
            "ntia-emitter:emitters": [
                given.EMITTER | {"geolocation": {"type": "Point", "coordinates": [-105, 40, 1700]}},
                {"id": "second"},
            ],
            "ntia-diagnostics:diagnostics": _DIAGNOSTICS,
        }
        | under(
            "ntia-algorithm",
            processing=["fir_1"],
            processing_info=[
                {"type": "DigitalFilter", "id": "fir_1", "filter_type": "FIR", "description": str}
                | {"frequency_cutoff": 9e5, "attenuation_cutoff": 40},
                _DFT | {"baseband": False, "equivalent_noise_bandwidth": ENBW},
            ],
            data_products=[M4S | {"processing": ["fft_1"]}],
        ),
        "captures": [capture | _NTIA_2_CAPTURE for capture in CAPTURES],
    },
    "iq": {
        "global": {"core:datatype": "cf32_le", "ntia-scos:recording": 1}
        | under(
            "ntia-algorithm",
            processing=["iir_1", "fir_2"],
            processing_info=[
                {"filter_type": "IIR", "feedback_coefficients": list, "attenuation_cutoff": 50},
                {"filter_type": "FIR", "feedforward_coefficients": list},
            ],
        )
    },
    "channel_statistics": {
        "global": {"ntia-algorithm:data_products": [{}, {}, {}, _APD | {"length": 151}]}
        | {
            f"ntia-nasctn-sea:{name}_channel_powers": [float, float]
            for name in ("max_of_max", "median_of_mean", "mean", "median")
        }
    },
    "occupancy": {
        "annotations": [
            segment(11, 1)
            | under("core", freq_lower_edge=_NEAR_CARRIER, freq_upper_edge=_NEAR_CARRIER)
            | under("bandwatch", frequency=_NEAR_CARRIER, x_db=26, duty_cycle=100)
        ]
    },
}
