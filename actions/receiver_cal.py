"""Measure the radio's own passband, spurs and noise, for later tasks to take out.

Signals come and go with the tuning, so what is the same at many tunings is the radio's own. The
shape of the noise is the passband, once flicker noise and an 8-bit converter's rounding are out.
"""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Annotated

import numpy as np
from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import POWER_FLOOR, Complex, Values
from actions.dsp.windows import Window, enbw_bins
from actions.measuring import hopping, limits, spans
from actions.measuring.fields import Duration
from actions.measuring.filtering import FilterSpec
from actions.measuring.parameters import Plan, Step
from actions.measuring.receiver import Receiver, Tuning
from actions.recording.model import Axis, Caveat, Content, Graph
from actions.recording.writer import Recorder
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Count, Flag, format_hertz
from hardware.calibration.receiver import NoisePoint, ReceiverCalibration, Spur, shaping_settings
from hardware.definition.paths import Route
from hardware.errors import CalibrationError
from hardware.physics import to_db
from hardware.radios.interface import Range, Settings, nearest_in
from hardware.sensor import Profile, Sensor

# Flat, so that a spur reads its power wherever it falls.
WINDOW: Window = "flattop"
FFT_SIZE, STRIDE = 2048, 512
FEWEST_TUNINGS, FEWEST_TRANSFORMS = 8, 200
MAX_SPURS, MAX_BIRDIES, MAX_NOISE_POINTS = 200, 2000, 200
# The converter's own noise is flat, and hides the passband unless it is the smaller part.
MOST_QUANTISATION = 0.5
# The fraction of the golden ratio, whose multiples fall on no raster.
_SCATTER = 0.6180339887


class ReceiverCalParameters(spans.SpanParameters):
    is_calibration = True

    terminated: Flag = Field(
        False,
        description="The input has a load and no antenna, so all that is heard is the radio's.",
    )
    tunings: Annotated[Count, Field(ge=FEWEST_TUNINGS, le=limits.MAX_STEPS)] = Field(
        48, description="Spread over the span, or else over all that the radio tunes to."
    )
    duration_ms: Duration = Field(40, description="At each tuning.")

    def span(self, profile: Profile) -> Range:
        if self.frequency_start is not None:
            return super().span(profile)
        ranges = profile.radio.frequency_ranges
        return Range(ranges[0].low, ranges[-1].high)

    def calibration(self, profile: Profile, settings: Settings, route: Route) -> None:
        """It is made from raw samples."""

    def filters_at(self, sample_rate: float) -> tuple[FilterSpec, ...]:
        """It is the radio that is measured, and no digital filter."""
        return ()

    def samples(self, profile: Profile) -> int:
        wanted = self.rate(profile) * self.duration_ms / 1000
        return FFT_SIZE + STRIDE * max(round(wanted / STRIDE), FEWEST_TRANSFORMS)

    def steps(self, profile: Profile) -> list[Step]:
        (low, high), width = self.span(profile), 2 * self.reach(profile)
        count = self.tunings
        if self.terminated and self.frequency_start is not None:
            # Close enough together to hear every birdie in the span.
            count = max(count, math.ceil(2 * (high - low) / width))
            self.check_hop_count(count / 10)
        shares = ((index + index * _SCATTER % 1) / count for index in range(count))
        wishes = (round(low + share * (high - low)) for share in shares)
        centres = sorted({nearest_in(profile.radio.frequency_ranges, each) for each in wishes})
        if len(centres) < FEWEST_TUNINGS:
            cause = f"needs {FEWEST_TUNINGS} tunings, and this radio has {len(centres)} in the span"
            raise InvalidInputError.about("frequency_start", cause)
        if not self.terminated and high - low < 4 * width:
            cause = f"off the air, the span must be at least {format_hertz(4 * width)} at this rate"
            raise InvalidInputError.about("frequency_stop", cause)
        return self.hops(profile, centres)

    def plan(self, profile: Profile) -> Plan:
        captures = [(step, self.samples(profile)) for step in self.steps(profile)]
        return self.plan_captures(profile, captures, "duration_ms", 4 * FFT_SIZE)


def run(parameters: ReceiverCalParameters, sensor: Sensor, recorder: Recorder) -> str:
    """Measure the radio's own passband, spurs and noise, with no test equipment.

    What is the same at many tunings is the radio's own. Spectral measurements at this sample rate
    take it out from the next task on.
    """
    made_at, steps = datetime.now(UTC), parameters.steps(sensor.profile)
    hopper = hopping.Hopper(Receiver(sensor, parameters), len(steps))
    count = parameters.samples(sensor.profile)
    visits = filter(None, (hopper.visit(step, count, _mean_spectrum) for step in steps))
    heard = [(tuning, spectrum()) for tuning, capture, spectrum in visits if not capture.overload]
    if len(heard) < FEWEST_TUNINGS:
        raise CalibrationError(
            f"only {len(heard)} of {len(steps)} tunings had no overload or gap; lower the gain"
        )
    made = _calibration(parameters, sensor, made_at, heard)
    if sensor.receiver_cals:
        sensor.receiver_cals.save(made, sensor.profile.radio)
    _record(made, hopper, parameters.span(sensor.profile), len(steps) - len(heard), recorder)
    edges = made.response(np.array([-1, 1]) * parameters.reach(sensor.profile))
    noise = float(np.median([each.dbfs_per_hz for each in made.noise]))
    return (
        f"Passband {to_db(edges[0]):+.2f} and {to_db(edges[1]):+.2f} dB at its edges, "
        f"{len(made.spurs)} spurs, {len(made.birdies)} birdies, noise {noise:.1f} dBFS/Hz"
    )


def _mean_spectrum(tuning: Tuning, blocks: Iterable[Complex]) -> Values:
    total, count = np.zeros(FFT_SIZE), 0
    for power in dsp.spectrum.power_spectra(blocks, FFT_SIZE, WINDOW, STRIDE):
        total, count = total + power.sum(axis=0), count + len(power)
    return total / count + POWER_FLOOR


def _calibration(
    parameters: ReceiverCalParameters,
    sensor: Sensor,
    made_at: datetime,
    heard: Sequence[tuple[Tuning, Values]],
) -> ReceiverCalibration:
    radio, first = sensor.profile.radio, heard[0][0]
    centres = np.array([tuning.settings.frequency for tuning, _ in heard])
    spectra = np.array([spectrum for _, spectrum in heard])
    spacing, enbw = first.sample_rate / FFT_SIZE, enbw_bins(WINDOW, FFT_SIZE)
    reach = parameters.reach(sensor.profile) / first.sample_rate
    rounding = radio.quantisation_noise * enbw / FFT_SIZE
    common, levels = dsp.passband.common_spectrum(spectra, reach)
    typical = float(np.median(dsp.passband.lower_envelope(levels)))
    if rounding > MOST_QUANTISATION * typical:
        raise CalibrationError("the converter's own noise hides the passband; raise the gain")
    passband, centre = dsp.passband.fit_passband(common * typical - rounding, reach)

    def as_spurs(peaks: Iterable["dsp.passband.Peak"], origin: float) -> list[Spur]:
        return [
            Spur(
                frequency=round(origin + (place - FFT_SIZE // 2) * spacing),
                width=round(max(width - enbw, 0) * spacing),
                level_dbfs=round(to_db(power), 1),
            )
            for place, width, power in peaks
        ]

    own = np.minimum(np.median(spectra, axis=0), 2 * common * typical)
    birdies = []
    for centre_frequency, spectrum in zip(centres, spectra, strict=True):
        usual = np.maximum(own, np.median(spectrum))
        peaks = dsp.passband.find_peaks(spectrum) if parameters.terminated else []
        apart = [p for p in peaks if p.power > 2 * usual[round(p.place)]]
        birdies += as_spurs(
            (p for p in apart if abs(p.place / FFT_SIZE - 0.5) <= reach), centre_frequency
        )
    noise: Values = levels * (centre + rounding) / typical / (enbw * spacing)
    if not parameters.terminated:
        noise = dsp.passband.lower_envelope(noise)
    every = math.ceil(len(noise) / MAX_NOISE_POINTS)
    return ReceiverCalibration(
        datetime=made_at,
        radio=radio.identity,
        radio_settings=shaping_settings(radio.applied),
        settings=first.settings,
        true_gain=first.readback and first.readback.true_gain,
        terminated=parameters.terminated,
        passband=tuple(passband.round(3).tolist()),
        spurs=_strongest(as_spurs(dsp.passband.find_peaks(own), 0), MAX_SPURS, 0),
        birdies=_strongest(birdies, MAX_BIRDIES, enbw * spacing),
        noise=tuple(
            NoisePoint(frequency=hertz, dbfs_per_hz=round(to_db(density), 2))
            for hertz, density in zip(centres[::every], noise[::every], strict=True)
        ),
        resolution_bandwidth=enbw * spacing,
    )


def _strongest(spurs: Iterable[Spur], most: int, apart: float) -> tuple[Spur, ...]:
    """By rising frequency. Of those that several tunings heard, the strongest reading."""
    kept: list[Spur] = []
    for spur in sorted(spurs, key=lambda each: -each.level_dbfs):
        if len(kept) < most and all(abs(spur.frequency - each.frequency) > apart for each in kept):
            kept.append(spur)
    return tuple(sorted(kept, key=lambda each: each.frequency))


def _record(
    made: ReceiverCalibration, hopper: hopping.Hopper, span: Range, unused: int, recorder: Recorder
) -> None:
    rate = made.settings.sample_rate
    graph = Graph(
        name="Passband",
        length=len(made.passband),
        x_units="Hz",
        x=Axis(start=-rate / 2, step=rate / (len(made.passband) - 1)),
        y_units="dB",
        description="The radio's response at each offset from its tuning, relative to the centre.",
    )
    # The overloaded tunings were left out, so they cast no doubt on it.
    capture = hopper.as_one_capture(span).model_copy(update={"overload": False})
    text = f"{unused} tunings were overloaded or could not be had, and were left out"
    caveats = (Caveat(kind="missing_hops", text=text),) * bool(unused)
    recorder.add_products(
        Content(captures=(capture,), graphs=(graph,), caveats=caveats), made.passband
    )


ACTION_TYPE = ActionType("receiver_cal", ReceiverCalParameters, run, title="Receiver calibration")
