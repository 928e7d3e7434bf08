"""A sensor with every field filled in, and a recording of each action type from it."""

import copy
from dataclasses import replace
from datetime import UTC, datetime

from actions.recording.model import Schedule
from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from hardware.radios.simulated import SimulatedPreselector
from hardware.weather import Observation
from tests.support.measuring import measure, simulated_sensor
from tests.support.rotctld import on_instant


def spec(name):
    fields = ("id", "model", "version", "description", "supplemental_information")
    return {field: f"{name} {field}" for field in fields}


# Each part is written as ntia-sensor 2.0.0 writes it.
ANTENNA = {
    "antenna_spec": spec("antenna"),
    "type": "log-periodic",
    "frequency_low": 80e6,
    "frequency_high": 3e9,
    "polarization": "left-hand circular",
    "cross_polar_discrimination": 13,
    "gain": 6,
    "horizontal_gain_pattern": [6 - degree / 100 for degree in range(360)],
    "vertical_gain_pattern": [6 - degree / 10 for degree in range(181)],
    "horizontal_beamwidth": 65,
    "vertical_beamwidth": 55,
    "voltage_standing_wave_ratio": 1.8,
    "cable_loss": 1.5,
    "steerable": True,
    "azimuth_angle": 135,
    "elevation_angle": 4,
}
STEERING = {
    "negative_horizontal_beam_direction": -170,
    "positive_horizontal_beam_direction": 160,
    "negative_vertical_beam_direction": -10,
    "positive_vertical_beam_direction": 80,
}
PATH_PARTS = {"cal_source_id": "diode id", "filter_id": "filter id", "amplifier_id": "lna id"}
PRESELECTOR = {
    "preselector_spec": spec("preselector"),
    "cal_sources": [{"cal_source_spec": spec("diode"), "type": "noise diode", "enr": 15}],
    "amplifiers": [{"amplifier_spec": spec("lna"), "gain": 30, "noise_figure": 2, "max_power": 13}],
    "filters": [
        {
            "filter_spec": spec("filter"),
            "frequency_low_passband": 690e6,
            "frequency_high_passband": 810e6,
            "frequency_low_stopband": 650e6,
            "frequency_high_stopband": 850e6,
        }
    ],
    "rf_paths": [{"id": "bypass"}, {"id": "lte"} | PATH_PARTS],
}
ANALYZER = {
    "sigan_spec": spec("sigan"),
    "frequency_low": 70e6,
    "frequency_high": 5e9,
    "noise_figure": 11,
    "max_power": -15,
    "a2d_bits": 12,
}
ENVIRONMENT = {
    "category": "outdoor",
    "temperature": 17.5,
    "humidity": 40,
    "weather": "overcast",
    "description": "a roof",
}
SENSOR = {
    "sensor_spec": spec("sensor"),
    "antenna": ANTENNA,
    "preselector": PRESELECTOR,
    "signal_analyzer": ANALYZER,
    "computer_spec": spec("computer"),
    "mobile": True,
    "environment": ENVIRONMENT,
}
LOCATION = {"x": -105.25, "y": 40.5, "z": 1655, "speed": 3, "bearing": 270, "description": "a van"}
NMEA = "$GPGGA,120000,4030.000,N,10515.000,W,1,08,0.9,1655.0,M,-21.0,M,,*7B"
EMITTER = {
    "id": "tower",
    "description": "a base station",
    "power": 46,
    "center_frequency": 751e6,
    "antenna": ANTENNA,
    "transmitter": spec("transmitter"),
    "waveform": {"model": "LTE", "description": "downlink"},
    "environment": ENVIRONMENT,
}
EMITTER_LOCATION = {"x": -105, "y": 40, "z": 1700}
CALIBRATED_AT = "2024-01-02T03:04:05.000Z"
SCHEDULE = Schedule(
    name="survey",
    start=datetime(2025, 6, 1, tzinfo=UTC),
    stop=datetime(2025, 6, 2, tzinfo=UTC),
    interval=60,
    priority=7,
    roles=("operator",),
    task_id=3,
    slot=datetime(2025, 6, 1, 0, 2, tzinfo=UTC),
)

_FIR = {"type": "kaiser", "passband_edge": 6e5, "stopband_edge": 9e5, "passband_ripple": 0.2}
_IIR = {"type": "elliptic", "passband_edge": 7e5, "stopband_edge": 8e5, "stopband_attenuation": 50}
_STEPS = {"frequency": [740e6, 750e6]}
_SPAN = {"frequency_start": 738e6, "frequency_stop": 742e6}
ACTIONS = {
    "iq": _STEPS | {"duration_ms": 2, "filter": [_IIR, _FIR]},
    "time_domain_detection": {"frequency": 740e6, "detector": "max_power"}
    | {"number_of_samples": 500, "count": 4, "units": "watts"},
    "frequency_domain_detection": _STEPS
    | {"fft_size": 64, "nffts": 125, "window": "hanning", "filter": _FIR},
    "swept_tuned": _SPAN | {"frequency_step": 20e3, "resolution_bandwidth": 30e3},
    "channel_statistics": _STEPS | {"duration_ms": 20, "percentiles": [90]},
    "y_factor_cal": _STEPS
    | {"duration_ms": 20, "receiver_settings": [{"attenuation": 0}, {"attenuation": 10}]},
    "receiver_cal": {"tunings": 8, "duration_ms": 1},
    "occupancy": _SPAN | {"channel_width": 200e3, "duration_ms": 30},
    "triggered_iq": {"frequency": 740e6, "threshold": -90, "datatype": "ci16_le"}
    | {"duration_ms": 1, "pre_trigger_ms": 0},
}
SCENE = {"emitters": [{"frequency": 740.3e6, "power_dbm": -60}]}


def definition():
    written = copy.deepcopy(SENSOR)
    written["antenna"] |= STEERING
    written["preselector"]["cal_sources"][0]["frequency"] = 750e6
    written["signal_analyzer"] |= {"max_sample_rate": 56e6, "firmware": "8.0"}
    written["environment"]["atmospheric_pressure"] = 0.83
    return written | {
        "id": "mast-7",
        "ieee_id": 7007,
        "operating_system": "Debian 12",
        "location": LOCATION | {"gps_nmea": NMEA, "ellipsoid_height": 1634},
        "certificate": {"path": "/certificates", "name": "mast-7.pdf", "authority": "A lab"},
        "sensor_sha512": "5" * 128,
    }


def _table(plane, *figures):
    names = ("gain", "noise_figure", "1db_compression_point", "enbw", "temperature")
    written = {
        "last_calibration_datetime": CALIBRATED_AT,
        "calibration_reference": plane,
        "calibration_parameters": [],
        "calibration_data": dict(zip(names, figures, strict=True)),
    }
    return parse_tables(written, "lab.json", "gain", [])[0]


class _Instrumented(SimulatedPreselector):
    def readings(self):
        more = {"Internal Temp": 31, "humidity": 22, "lna_temp": 35}
        return super().readings() | more | {"door closed": True, "lna powered": True}


def described_sensor():
    calibrations = Calibrations(
        [_table("preselector input", 45, 5, -20, 1.8e6, 22.5)],
        _table("receiver input", 17, 12, 3, 1.9e6, 24.5),
    )
    sensor = simulated_sensor(definition(), calibrations, **SCENE)
    states = (*sensor.profile.preselector_states, "bypass", "lte")
    profile = replace(sensor.profile, preselector_states=states)
    return replace(sensor, profile=profile, preselector=_Instrumented(sensor.radio))


def record(directory, action_type, schedule=SCHEDULE, **changes):
    """From the described sensor, with levels at the antenna output."""
    values = {
        "sample_rate": 2e6,
        "gain": 35,
        "attenuation": 3,
        "preamp_enable": True,
        "reference": None if action_type == "y_factor_cal" else "antenna output",
        "classification": "RESTRICTED",
        "data_sensitivity": "moderate",
        "transmitters": [
            EMITTER | {"location": EMITTER_LOCATION, "bandwidth": 24e6},
            {"id": "second"},
        ],
    }
    values |= ACTIONS[action_type] | changes
    return measure(described_sensor(), directory, action_type, schedule, **values)


def record_in_the_field(directory):
    """From a sensor with a rotator, tables against frequency and a thermometer."""
    table = {"700 MHz": 14, "800 MHz": 15}
    written = {"antenna": {"gain": table, "cable_loss": table}, "location": LOCATION}
    written["preselector"] = {"cal_sources": [{"enr": table}]}
    calibrations = Calibrations([_table("preselector input", 30, 5, 0, 2e6, 20)])
    weather = {"temperature": Observation(value=3, time=SCHEDULE.start, source="relay")}
    sensor = replace(
        on_instant(simulated_sensor(written, calibrations, **SCENE)), weather=lambda: weather
    )
    tower = EMITTER | {"location": EMITTER_LOCATION, "center_frequency": 740.3e6}
    scan = {"azimuth_angle": [0, 90], "transmitters": tower, "units": "dBuV/m", "nffts": 2}
    tuning = {"frequency": 740e6, "sample_rate": 2e6}
    return [
        *measure(sensor, directory, "frequency_domain_detection", **tuning, **scan).recordings,
        *measure(sensor, directory, "y_factor_cal", **tuning, duration_ms=5).recordings,
    ]
