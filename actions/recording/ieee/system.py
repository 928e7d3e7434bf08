"""Class A: what the sensor is made of."""

from actions.recording.dialects import parts
from actions.recording.dialects.core import Json, pick
from actions.recording.ieee import terms
from hardware.definition.model import Antenna, PreselectorDefinition, SensorDefinition

_STEERING_LIMITS = tuple(
    f"{sign}_{plane}_beam_direction"
    for plane in ("horizontal", "vertical")
    for sign in ("negative", "positive")
)
_NO_SOURCE_AMPLITUDE = -1000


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
    return [
        terms.item(1, _antenna(sensor.antenna or Antenna(), sensor.is_mobile)),
        terms.item(2, conditioning | {"self_calibration": self_calibrating}),
        terms.item(3, receiver),
        terms.item(4, host),
        terms.item(5, {"Identifier": identifier if sensor.ieee_id is None else sensor.ieee_id}),
    ]


def _antenna(antenna: Antenna, mobile: bool | None) -> Json:
    limits = pick(antenna, *_STEERING_LIMITS)
    return (
        parts.flat_antenna(antenna)
        | {"polarization": terms.index_by_beginning(terms.POLARIZATIONS, antenna.polarization)}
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
