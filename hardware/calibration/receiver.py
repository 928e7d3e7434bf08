"""What `receiver_cal` found out about the radio itself: its passband, its spurs and its noise."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from bandwatch.documents.files import write_atomically
from bandwatch.documents.model import Document
from bandwatch.documents.quantities import (
    Dbfs,
    Decibels,
    Flag,
    Hertz,
    PositiveHertz,
    SignedHertz,
    Text,
    Time,
)
from hardware.calibration.table import RELATIVE_TOLERANCE
from hardware.physics import from_db
from hardware.radios.interface import RadioInfo, Settings

RECEIVER_CAL_NAME = "receiver_calibration.json"
MAX_KEPT = 32
# The keys of a radio's spec that change neither its filters nor its noise.
_INCIDENTAL = ("stream.", "settle_ms", "ppm", "clock_source")


class Spur(Document):
    # An offset from the tuned frequency, or for a birdie a radio frequency.
    frequency: SignedHertz
    width: Hertz
    level_dbfs: Dbfs


class NoisePoint(Document):
    frequency: Hertz
    dbfs_per_hz: Annotated[float, Field(ge=-400, le=0)]


class ReceiverCalibration(Document):
    datetime: Time
    radio: Text
    radio_settings: dict[Text, Text] = {}
    # Its frequency is that of the first tuning.
    settings: Settings
    # In decibels, where the radio tells it.
    true_gain: Decibels | None = None
    terminated: Flag = False
    # Relative to the centre, at even steps from half the sample rate below it to half above.
    passband: Annotated[tuple[Annotated[Decibels, Field(ge=-30, le=30)], ...], Field(min_length=2)]
    spurs: tuple[Spur, ...] = ()
    birdies: tuple[Spur, ...] = ()
    # At the centre of the passband, by rising frequency.
    noise: Annotated[tuple[NoisePoint, ...], Field(min_length=1)]
    resolution_bandwidth: PositiveHertz

    def suits(self, radio: RadioInfo, sample_rate: float) -> bool:
        tolerance = RELATIVE_TOLERANCE["sample_rate"]
        return (
            self.radio == radio.identity
            and self.radio_settings == shaping_settings(radio.applied)
            and math.isclose(self.settings.sample_rate, sample_rate, rel_tol=tolerance)
        )

    def has_gain_of(self, settings: Settings) -> bool:
        tuning = {"frequency", "sample_rate"}
        return self.settings.model_dump(exclude=tuning) == settings.model_dump(exclude=tuning)

    def response(self, offsets: ArrayLike) -> NDArray[np.float64]:
        """The passband's power gain at these offsets from the tuned frequency, in hertz."""
        known = self.settings.sample_rate * np.linspace(-0.5, 0.5, len(self.passband))
        return np.asarray(10 ** (np.interp(np.asarray(offsets), known, self.passband) / 10))

    def growth(self, settings: Settings, true_gain: float | None) -> float | None:
        """The most that the noise and the spurs can have grown at these settings, if it is known.

        What arises ahead of the gain grows with it. What arises behind it does not shrink.
        """
        if self.has_gain_of(settings):
            return 1
        now = settings.gain if true_gain is None else true_gain
        then = self.settings.gain if true_gain is None else self.true_gain
        others = self.settings.model_copy(update={"gain": settings.gain})
        in_decibels = true_gain is not None or self.radio == "simulated"
        if not (in_decibels and isinstance(now, float) and isinstance(then, float)):
            return None
        same_otherwise = self.model_copy(update={"settings": others}).has_gain_of(settings)
        return from_db(max(now - then, 0)) if same_otherwise else None

    def noise_density(self, frequency: float) -> float:
        """Relative to full scale, in each hertz."""
        places, levels = zip(
            *((each.frequency, each.dbfs_per_hz) for each in self.noise), strict=True
        )
        return from_db(float(np.interp(frequency, places, levels)))


class ReceiverCalibrations(Document):
    """The file."""

    # Newest first.
    calibrations: tuple[ReceiverCalibration, ...] = ()


def shaping_settings(applied: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in applied.items() if not key.startswith(_INCIDENTAL)}


def choose(
    calibrations: Sequence[ReceiverCalibration], radio: RadioInfo, settings: Settings
) -> ReceiverCalibration | None:
    """The newest for this radio and rate, and if there is one for this gain, then that."""
    suitable = [each for each in calibrations if each.suits(radio, settings.sample_rate)]
    return max(suitable, key=lambda each: each.has_gain_of(settings), default=None)


@dataclass(frozen=True)
class ReceiverCalStore:
    path: Path
    history: Path
    calibrations: Sequence[ReceiverCalibration] = ()

    def save(self, new: ReceiverCalibration, radio: RadioInfo) -> None:
        """It replaces the one for the same radio, rate and gain. The history keeps them all."""
        earlier = [
            each
            for each in self.calibrations
            if not (each.suits(radio, new.settings.sample_rate) and each.has_gain_of(new.settings))
        ]
        stamp = new.datetime.strftime("%Y%m%dT%H%M%S.%fZ")
        write_atomically(self.history / f"{stamp}.json", _encode([new]))
        write_atomically(self.path, _encode([new, *earlier][:MAX_KEPT]))


def _encode(calibrations: Sequence[ReceiverCalibration]) -> bytes:
    dumped = [each.model_dump(mode="json", exclude_none=True) for each in calibrations]
    return json.dumps({"calibrations": dumped}, indent=1).encode()
