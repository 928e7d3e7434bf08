"""Random signals on the air, heard through a front end with faults, and its calibration."""

import json
from dataclasses import dataclass, replace

import numpy as np

from hardware.calibration.receiver import ReceiverCalibrations, ReceiverCalStore
from tests.support import plain
from tests.support.measuring import measure, simulated_sensor

RATE = 2.4e6
# So much gain that the noise figure is the preselector's.
FRONT_END = {"preselector": {"gain": 50, "noise_figure": 4}}
RECEIVER = {"gain_offset": -58}
NOISE_DBM_PER_HZ = -173.975 + 4
# Those whose skirts end with their bandwidth, so that all that is outside it is the receiver's.
_MODULATIONS = ("carrier", "noise", "qpsk", "pi4_dqpsk", "ofdm")


@dataclass
class Scene:
    sensor: object
    span: dict
    # Those inside the span. There are strong ones just outside it too.
    emitters: list
    db_per_hz: float

    def floor(self, frequencies):
        """In dBm/Hz."""
        return NOISE_DBM_PER_HZ + self.db_per_hz * (frequencies - self.span["frequency_start"])

    def unexplained(self, frequencies, slack):
        return [
            frequency
            for frequency in frequencies.tolist()
            if all(abs(frequency - e.frequency) > e.bandwidth / 2 + slack for e in self.emitters)
        ]


def random_scene(seed, rate, resolution):
    """Its emitters stand 10 to 55 dB above the floor, in `resolution` or their own bandwidth."""
    chance = np.random.default_rng(seed)
    start, width = chance.uniform(50e6, 3e9) // 1e3 * 1e3, chance.uniform(0.3, 5) * rate
    db_per_hz = chance.choice([0, chance.uniform(0, 10)]) / width
    count = int(chance.integers(1, 4 + 2 * width // rate))

    def emitter(frequency, room):
        modulation = str(chance.choice(_MODULATIONS))
        bandwidth = 0 if modulation == "carrier" else chance.uniform(0.05, 0.5) * min(room, rate)
        floor = NOISE_DBM_PER_HZ + db_per_hz * max(frequency + bandwidth / 2 - start, 0)
        power = floor + plain.db(max(bandwidth, resolution)) + chance.uniform(10, 55)
        # Short of overload.
        described = {"frequency": frequency, "power_dbm": min(power, -55), "modulation": modulation}
        return described | ({"bandwidth": bandwidth} if bandwidth else {})

    room = width / count
    inside = [emitter(start + room * (n + chance.uniform(0.35, 0.65)), room) for n in range(count)]
    beyond = [
        {"frequency": edge + side * chance.uniform(0.1, 0.7) * rate, "power_dbm": -65}
        for edge, side in ((start, -1), (start + width, 1))
    ]
    faults = {
        "image_rejection": chance.uniform(30, 50),
        "aliasing": bool(chance.integers(2)),
        "droop": chance.uniform(0, 2),
        "dc_offset_dbfs": chance.uniform(-60, -25),
        "flicker_corner": chance.uniform(0.001, 0.02) * rate,
        "spurs": [
            {"offset": chance.uniform(-0.45, 0.45) * rate, "level_dbfs": chance.uniform(-80, -45)}
            for _ in range(chance.integers(4))
        ],
    }
    if db_per_hz:
        faults["floor_slope"] = {"frequency": start, "db_per_mhz": db_per_hz * 1e6}
    sensor = simulated_sensor(
        emitters=inside + beyond, receiver=RECEIVER | faults, start_time=1.7e9, **FRONT_END
    )
    span = {"frequency_start": start, "frequency_stop": start + width, "sample_rate": rate}
    return Scene(sensor, span, list(sensor.radio.scene.emitters[:count]), db_per_hz)


def calibrated(sensor, folder, **values):
    """The sensor as the next task finds it, and the newest calibration."""
    store = ReceiverCalStore(
        folder / "cal.json", folder / "past", sensor.profile.receiver_calibrations
    )
    values = {"sample_rate": RATE, "tunings": 24} | values
    measure(replace(sensor, receiver_cals=store), folder, "receiver_cal", **values)
    kept = ReceiverCalibrations.model_validate(json.loads(store.path.read_text())).calibrations
    return replace(sensor, profile=replace(sensor.profile, receiver_calibrations=kept)), kept[0]
