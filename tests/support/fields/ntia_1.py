"""The fields of ntia-sensor 1.0.0, of 2021 and of 2019."""

from tests.support import described as given
from tests.support.described import NMEA
from tests.support.fields.shared import (
    BIN_HZ,
    CAPTURES,
    COMPRESSION,
    CORE,
    FILTER_EDGES,
    FLAT_ANTENNA,
    FLAT_PATH,
    GAIN,
    HOST,
    KT0_DBM,
    M4S,
    NOISE_FIGURE,
    OVER_TIME,
    POINTING,
    RECEIVER,
    REFERENCE,
    SPECTRUM,
    TASK,
    TRANSFORMS,
    segment,
    under,
)


def _annotations(sensor, calibration):
    """Those of a spectrum, in either generation of ntia-sensor 1.0.0."""
    for start, centre in ((0, 740e6), (320, 750e6)):
        axis = {"frequency_start": centre - 1e6, "frequency_stop": centre + 1e6 - BIN_HZ}
        first, *others = (
            {"ntia-core:annotation_type": "FrequencyDomainDetection", "core:comment": str}
            | segment(start + 64 * index, 64)
            | under("ntia-algorithm", detector=f"fft_{name}_power", frequency_step=BIN_HZ)
            | under("ntia-algorithm", **TRANSFORMS, **axis)
            for index, name in enumerate(("min", "max", "mean", "median", "sample"))
        )
        yield first
        for kind, keys in (("Sensor", sensor), ("Calibration", calibration)):
            yield {"ntia-core:annotation_type": f"{kind}Annotation"} | segment(start, 320) | keys
        yield from others


_COMPRESSION = {"1db_compression_point_sigan": 3, "1db_compression_point_sensor": COMPRESSION}
_FIGURES = under(
    "ntia-sensor",
    **_COMPRESSION,
    noise_figure_sigan=12,
    enbw_sigan=1.9e6,
    noise_figure_sensor=NOISE_FIGURE,
    mean_noise_power_sensor=KT0_DBM + NOISE_FIGURE,
)
_STATE_1 = under("ntia-sensor", rf_path_index=1, gps_nmea=NMEA, overload=False) | under(
    "ntia-sensor", attenuation_setting_sigan=3, gain_setting_sigan=35
)
_FIGURES_1 = _FIGURES | under(
    "ntia-sensor",
    gain_sigan=17,
    gain_preselector=45 - 17,
    enbw_sensor=1.8e6,
    mean_noise_power_units="dBm/Hz",
    mean_noise_power_reference=REFERENCE,
    temperature=22.5,
)
_PATHS_1 = {"rf_paths": [{"name": "bypass"}, {"name": "lte"} | given.PATH_PARTS]}
NTIA_1 = {
    SPECTRUM: {
        "global": CORE
        | TASK
        | {
            "ntia-sensor:sensor": given.SENSOR
            | {"id": "mast-7", "location": given.LOCATION}
            | {"preselector": given.PRESELECTOR | _PATHS_1},
            "ntia-emitter:emitters": [
                given.EMITTER | {"location": given.EMITTER_LOCATION},
                {"id": "second"},
            ],
            "ntia-location:coordinate_system": {
                "coordinate_system_type": "GeographicCoordinateSystem",
                "id": "WGS_84",
                "elevation_ref": "MSL",
                "elevation_unit": "meter",
            },
            "ntia-algorithm:anti_aliasing_filter": FILTER_EDGES
            | {"filter_type": "FIR", "FIR_coefficients": list},
            "ntia-core:measurement": {"domain": "Frequency", "measurement_type": "Scan"}
            | {"time_start": str, "time_stop": str, "classification": "RESTRICTED"}
            | {"frequency_tuned_low": 740e6, "frequency_tuned_high": 750e6}
            | {"frequency_tuned_step": 10e6, "frequencies_tuned": [740e6, 750e6]},
            "bandwatch:data_products": [M4S],
        },
        "captures": CAPTURES,
        "annotations": [*_annotations(_STATE_1, _FIGURES_1)],
    },
    "iq": {
        "global": {
            "ntia-scos:recording": 1,
            "ntia-core:measurement": {"domain": "Time", "measurement_type": "Single-frequency"},
            "ntia-algorithm:anti_aliasing_filter": {"filter_type": "IIR"}
            | {"IIR_numerator_coefficients": list, "IIR_denominator_coefficients": list},
        },
        "annotations": [
            under("ntia-algorithm", detector="sample_iq", number_of_samples=4000, units="volts"),
            {},
            {},
        ],
    },
    "time_domain_detection": {
        "annotations": [
            {"ntia-core:annotation_type": "TimeDomainDetection"}
            | segment(0, 4)
            | under("ntia-algorithm", **OVER_TIME),
            {},
            {},
        ]
    },
}

_MOTION = {"altitude": 1655, "speed": 3, "bearing": 270, "gps_nmea": NMEA}
_STATE_2019 = under("core", latitude=40.5, longitude=-105.25) | under(
    "ntia-sensor", rf_path_index=1, overload_flag=False, receiver_attenuation=3, **_MOTION
)
_FIGURES_2019 = _FIGURES | under("ntia-sensor", scaling_factor_sigan=0.14125375, gain_sensor=GAIN)
NTIA_1_2019 = {
    SPECTRUM: {
        "global": CORE
        | TASK
        | under("ntia-scos", task_id=3, end_time=str)
        | {
            "ntia-sensor:sensor": _MOTION
            | {
                "id": "mast-7",
                "antenna": FLAT_ANTENNA | POINTING,
                "preselector": {"rf_paths": [{}, FLAT_PATH]},
                "receiver": RECEIVER | {"a2d_bits": 12},
                "host_controller": HOST,
                "mobile": True,
                "latitude": 40.5,
                "longitude": -105.25,
            }
        },
        "captures": CAPTURES,
        "annotations": [*_annotations(_STATE_2019, _FIGURES_2019)],
    }
}
