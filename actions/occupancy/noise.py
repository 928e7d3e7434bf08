"""Decide whether the floor that was seen is noise, or a signal that fills the band."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from actions import dsp
from actions.dsp.arrays import POWER_FLOOR, Values
from actions.measuring.receiver import Receiver
from actions.occupancy.layout import WINDOW, Layout, OccupancyParameters
from actions.occupancy.listening import Listened
from actions.recording.model import Caveat
from bandwatch.documents.errors import InvalidInputError
from hardware.errors import SamplesLostError, SettingRefusedError
from hardware.physics import from_db, to_db
from hardware.radios.interface import nearest_in
from hardware.sensor import Sensor

# A floor this far above the receiver's own noise is taken for a signal.
FULL_DB = 10.0
# Where the receiver's noise is not known, it is looked for this far beyond the band's ends.
BEYOND = (10e6, 30e6, 100e6)
_SIZE, _TRANSFORMS = 256, 16


class Floor(NamedTuple):
    # In each channel's width.
    noise: Values
    caveats: tuple[Caveat, ...] = ()


def check_floor(
    seen: Values,
    parameters: OccupancyParameters,
    layout: Layout,
    listened: Sequence[Listened],
    sensor: Sensor,
) -> Floor:
    limit = from_db(min(parameters.threshold_margin or FULL_DB, FULL_DB))
    tunings = [each.tuning for each in listened]
    densities = [each.expected_noise for each in tunings]
    if all(densities):
        middles = layout.start + layout.width * (np.arange(layout.channels) + 0.5)
        places = [each.settings.frequency for each in tunings]
        scaled = np.array(densities) * [each.levels.power_scale for each in tunings]
        expected = layout.width * np.interp(middles, places, scaled)
        if (excess := float(np.min(seen / expected))) <= limit:
            return Floor(seen)
        text = (
            f"no part of the band is within {to_db(excess):.0f} dB of the receiver's own noise, "
            "which was used instead; if that is the noise of the site, give a threshold"
        )
        return Floor(expected, (Caveat(kind="unseen_floor", text=text),))
    quietest = _quietest_beyond(parameters, layout, sensor) * tunings[0].levels.power_scale
    if (excess := float(seen.min()) / (layout.width * quietest)) <= limit:
        return Floor(seen)
    text = (
        f"the floor is {to_db(excess):.0f} dB higher than outside the band, and may be a signal, "
        "so this result cannot be trusted; run receiver_cal, or give a threshold"
    )
    return Floor(seen, (Caveat(kind="unseen_floor", text=text),))


def _quietest_beyond(parameters: OccupancyParameters, layout: Layout, sensor: Sensor) -> float:
    """The lowest noise density at a few tunings outside the band, relative to full scale."""
    receiver, (low, high) = Receiver(sensor, parameters), layout.band
    wishes = [end for distance in BEYOND for end in (low - distance, high + distance)]
    ranges = sensor.profile.radio.frequency_ranges
    lowest = np.inf
    for centre in {nearest_in(ranges, round(each)) for each in wishes} if layout.is_tunable else ():
        # The band has been measured by now, and is not to be lost over this.
        with contextlib.suppress(InvalidInputError, SettingRefusedError, SamplesLostError):
            tuning = receiver.tune(*parameters.hops(sensor.profile, [centre]))
            density, _ = receiver.capture(
                tuning,
                tuning.settling_samples + _SIZE * _TRANSFORMS,
                lambda blocks: dsp.passband.noise_per_bin(blocks, _SIZE, WINDOW, layout.reach),
            )
            lowest = min(lowest, density * _SIZE / tuning.sample_rate)
    radio = sensor.profile.radio
    return max(lowest, radio.quantisation_noise / parameters.rate(sensor.profile), POWER_FLOOR)
