"""Take the radio's own passband and spurs, as `receiver_cal` found them, out of a spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from actions import dsp
from actions.dsp.arrays import Values
from actions.recording.caveats import name_frequencies
from actions.recording.model import Caveat, ReceiverCalUsed
from hardware.calibration.receiver import RECEIVER_CAL_NAME, ReceiverCalibration
from hardware.physics import from_db

# The widest of the windows spreads a tone over this many bins to each side.
_LOBE_BINS = 5


@dataclass(frozen=True)
class Corrections:
    """For one tuning."""

    calibration: ReceiverCalibration
    centre: float
    # How much stronger than in the calibration its spurs can be, at the gain in force.
    growth: float

    @property
    def used(self) -> ReceiverCalUsed:
        made = self.calibration
        return ReceiverCalUsed(
            source=RECEIVER_CAL_NAME, datetime=made.datetime, sample_rate=made.settings.sample_rate
        )

    def apply(self, readings: Values, lowest: float, spacing: float) -> NDArray[np.bool_]:
        """Correct rows of powers in place, and return the bins in which a spur was blanked.

        The first bin is `lowest` from the centre. Powers are relative to full scale.
        """
        made, size = self.calibration, readings.shape[1]
        spurs = [
            dsp.passband.Peak(
                place=(spur.frequency - origin - lowest) / spacing,
                # Its frequency is known no better than this.
                width=round((max(spur.width, made.resolution_bandwidth / 2)) / spacing),
                power=from_db(spur.level_dbfs) * self.growth,
            )
            for listed, origin in ((made.spurs, 0), (made.birdies, self.centre))
            for spur in listed
            if lowest <= spur.frequency - origin <= lowest + size * spacing
        ]
        blanked = dsp.passband.blank_spurs(readings, spurs, _LOBE_BINS)
        readings /= made.response(lowest + spacing * np.arange(size))
        return blanked

    def caveats(
        self, blanked: NDArray[np.bool_], lowest: float, spacing: float
    ) -> tuple[Caveat, ...]:
        middles = [(first + end - 1) / 2 for first, end in dsp.trace.runs(blanked)]
        if not middles:
            return ()
        where = name_frequencies(self.centre + lowest + spacing * each for each in middles)
        text = f"the receiver's own spurs were blanked at {where}, and with them any weaker signal"
        return (Caveat(kind="flagged_points", text=text),)
