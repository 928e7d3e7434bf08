"""Record IQ samples around an event."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Complex
from actions.dsp.windows import fast_length
from actions.iq import IqParameters, IqWriter
from actions.measuring.events import Heard, survey
from actions.measuring.fields import Duration
from actions.measuring.parameters import Plan, Step, sample_count
from actions.measuring.receiver import Receiver, Tuning
from actions.measuring.settling import SettlingParameters
from actions.measuring.thresholds import ThresholdParameters
from actions.recording.model import BYTES_PER_SAMPLE, Capture
from actions.recording.writer import Recorder
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Hertz, Milliseconds, format_hertz
from hardware.physics import to_db
from hardware.radios.interface import RadioInfo, Range, Settings, describe_hertz, nearest_in
from hardware.sensor import Profile, Sensor

# A look lasts `averaging_ms`, or as long as it takes to put this many bins in the band.
BAND_BINS = 16
MAX_LOOK_SAMPLES = 2**19
NOISE_S = 0.1
MIN_NOISE_LOOKS = 50
# A fixed threshold needs only the DC offset, and a rough floor for the signal's edges.
MIN_OFFSET_LOOKS = 8
MIN_SURVEY_SAMPLES = 1024
HOLD_LOOKS = 10
# Like the looks that measure the noise, they are held in memory: 256 MiB.
MAX_PRE_TRIGGER_SAMPLES = 2**25
# Every release has worded a trigger's `detail` so. Python and PostgreSQL read this pattern alike.
DETAIL_PATTERN = r"(^|°: )(No event|Event) above -?[0-9]"


@dataclass(frozen=True)
class Window:
    """In samples."""

    before: int
    after: int
    timeout: int
    look: int
    hold: int
    # What the noise and the DC offset are measured in.
    survey: int

    @property
    def longest(self) -> int:
        listening = self.before + self.timeout + self.after + 5 * self.look
        return max(listening, self.survey)


class TriggerParameters(SettlingParameters, ThresholdParameters, IqParameters):
    pre_trigger_ms: Annotated[Milliseconds, Field(ge=0, le=60_000)] = Field(
        10, description="Kept from before the event. duration_ms counts from the event."
    )
    timeout_ms: Duration = Field(5000, description="How long to wait for an event.")
    averaging_ms: Duration = Field(
        0.2, description="Power is averaged for this long, so that a spike is no event."
    )
    hold_ms: Annotated[Milliseconds, Field(ge=0, le=60_000)] | None = Field(
        None, description="A gap this long does not end a signal. Ten averages if omitted."
    )
    frequency_start: Hertz | None = Field(
        None, description="A sub-band to watch: its lower edge. With no frequency, it is tuned to."
    )
    frequency_stop: Hertz | None = Field(None, description="Its upper edge.")

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if (self.frequency_start is None) != (self.frequency_stop is None):
            raise ValueError("frequency_start and frequency_stop go together")
        return self

    def step(self, profile: Profile, index: int = 0, **overrides: Any) -> Step:
        """With no frequency, the radio leaves its default for a sub-band that lies elsewhere."""
        usual = super().step(profile, index, **overrides)
        if self.frequency or self.frequency_start is None or self.frequency_stop is None:
            return usual
        band, rate = Range(self.frequency_start, self.frequency_stop), usual.settings.sample_rate
        if all(_is_heard(edge, usual.settings) for edge in band):
            return usual
        radio, width = profile.radio, band.high - band.low
        if not self.sample_rate and radio.usable_width(rate) < width:
            rate = _rate_for(width, radio)
        if width > rate:
            cause = f"a sub-band of {format_hertz(width)} does not fit in {format_hertz(rate)}"
            raise InvalidInputError.about("sample_rate", cause)
        # A digital filter passes only what is around the tuning.
        centre = _centre_for(band, 0 if self.filter else radio.usable_width(rate) / 2, radio)
        step = super().step(
            profile, index, **{"frequency": centre, "sample_rate": rate} | overrides
        )
        if not all(_is_heard(edge, step.settings) for edge in band):
            cause = f"the radio tunes only to {describe_hertz(radio.frequency_ranges)}"
            raise InvalidInputError.about("frequency_start", cause)
        return step

    def band(self, settings: Settings) -> Range:
        half = settings.sample_rate / 2
        whole = Range(settings.frequency - half, settings.frequency + half)
        if self.frequency_start is None or self.frequency_stop is None:
            return whole
        for field in ("frequency_start", "frequency_stop"):
            if not _is_heard(getattr(self, field), settings):
                cause = (
                    f"must be {describe_hertz([whole])} at this frequency and sample_rate; "
                    "leave the frequency out to tune to the sub-band"
                )
                raise InvalidInputError.about(field, cause)
        narrowest = BAND_BINS * settings.sample_rate / MAX_LOOK_SAMPLES
        band = Range(whole.nearest(self.frequency_start), whole.nearest(self.frequency_stop))
        if band.high - band.low < narrowest:
            cause = f"must be at least {format_hertz(math.ceil(narrowest))} above frequency_start"
            raise InvalidInputError.about("frequency_stop", cause)
        return band

    def window(self, step: Step, settings: Settings) -> Window:
        rate, (low, high) = settings.sample_rate, self.band(settings)
        for field, most in (
            ("pre_trigger_ms", MAX_PRE_TRIGGER_SAMPLES),
            ("hold_ms", MAX_PRE_TRIGGER_SAMPLES),
            ("averaging_ms", MAX_LOOK_SAMPLES),
        ):
            if (getattr(self, field) or 0) > (most_ms := math.floor(most / rate * 1000)):
                raise InvalidInputError.about(field, f"must be at most {most_ms} ms at this rate")
        look = fast_length(rate * max(BAND_BINS / (high - low), self.averaging_ms / 1000))
        looks = MIN_NOISE_LOOKS if self.threshold is None else MIN_OFFSET_LOOKS
        return Window(
            before=sample_count(rate, self.pre_trigger_ms),
            after=max(sample_count(rate, step.pick(self.duration_ms)), 1),
            timeout=sample_count(rate, self.timeout_ms),
            look=look,
            hold=HOLD_LOOKS * look if self.hold_ms is None else sample_count(rate, self.hold_ms),
            survey=max(round(NOISE_S * rate), looks * look, MIN_SURVEY_SAMPLES),
        )

    def plan(self, profile: Profile) -> Plan:
        windows = [(step, self.window(step, step.settings)) for step in self.steps(profile)]
        size = sum(w.before + w.after for _, w in windows) * BYTES_PER_SAMPLE[self.datatype]
        captures = [(step, window.longest) for step, window in windows]
        return self.plan_captures(profile, captures, "timeout_ms", size)


def _is_heard(hertz: float, settings: Settings) -> bool:
    """With 1 % to spare, since a radio may round its rate."""
    return abs(hertz - settings.frequency) <= 1.01 * settings.sample_rate / 2


def _rate_for(width: float, radio: RadioInfo) -> float:
    """The lowest that holds `width` in its flat part, or else the highest."""
    least = math.ceil(width / radio.usable_bandwidth)
    wanted = [least, *(rate for rate, _ in radio.filter_widths if rate > least)]
    rates = sorted(each.nearest(rate) for each in radio.sample_rate_ranges for rate in wanted)
    return next((rate for rate in rates if radio.usable_width(rate) >= width - 1), rates[-1])


def _centre_for(band: Range, reach: float, radio: RadioInfo) -> float:
    """Beside the band if `reach` allows, since a carrier at the tuning is taken for DC."""
    middle = (band.low + band.high) / 2
    if band.high - band.low <= 0.9 * reach:
        for centre in (round(middle - reach / 2), round(middle + reach / 2)):
            if any(each.holds(centre) for each in radio.frequency_ranges):
                return centre
    return nearest_in(radio.frequency_ranges, middle)


def run(parameters: TriggerParameters, sensor: Sensor, recorder: Recorder) -> str:
    """Wait for a signal, and record the IQ samples around it.

    The trigger is the power in the whole band, or in a sub-band, being above the threshold.
    If none comes before the timeout, the task succeeds with no data.
    """
    receiver = Receiver(sensor, parameters)
    findings = []
    for step in parameters.steps(sensor.profile):
        tuning = receiver.tune(step)
        window = parameters.window(step, tuning.settings)
        listen = partial(_listen, parameters, tuning, window, recorder)
        (writer, heard), capture = parameters.capture(receiver, tuning, window.longest, listen)
        level, event = heard.level(heard.trigger.threshold), heard.event
        caveats = parameters.settling_caveats(tuning)
        if parameters.threshold is None:
            caveats += heard.noise_caveats()
        if event is None:
            writer.data.path.unlink()
            findings.append(f"No event above {level} in {parameters.timeout_ms:g} ms")
            recorder.note(capture, *caveats, *heard.offset_caveats())
            continue
        emission, doubts = heard.annotate(event, writer.read, parameters.band(tuning.settings))
        content = writer.content(_stored_part(capture, window, event.start))
        extras = {
            "filters": tuning.recorded_filters,
            "emissions": (emission,),
            "shortest_burst": heard.trigger.band.shortest_burst / tuning.sample_rate,
            "receiver_cal": heard.tuning.corrections and heard.tuning.corrections.used,
            "caveats": caveats + doubts,
        }
        recorder.add_data(writer.data, content.model_copy(update=extras))
        state = ", already on" if emission.already_on else ""
        findings.append(
            f"Event above {level} after {event.start / tuning.sample_rate:.3f} s{state}"
        )
    return "; ".join(findings)


def _listen(
    parameters: TriggerParameters,
    tuning: Tuning,
    window: Window,
    recorder: Recorder,
    blocks: Iterable[Complex],
) -> tuple[IqWriter, Heard]:
    bins = None
    if parameters.frequency_start is not None:
        first, last = (
            round(((edge - tuning.settings.frequency) / tuning.sample_rate + 0.5) * window.look)
            for edge in parameters.band(tuning.settings)
        )
        bins = range(window.look)[first : last + 1]
    tape, watched = dsp.trigger.tape.Tape(blocks), _in_watched_band(parameters, tuning)
    band, background = survey(tape, window.survey, dsp.trigger.band.Band(window.look, bins), tuning)
    trigger = dsp.trigger.cutting.Trigger(
        band,
        parameters.threshold_power(watched.levels, background.noise),
        before=window.before,
        after=window.after,
        timeout=window.timeout,
        hold=window.hold,
    )
    with recorder.open_data(parameters.datatype) as data:
        writer = IqWriter(data, tuning.levels)
        event = trigger.cut(tape, writer.write)
    return writer, Heard(watched, trigger, background, event)


def _in_watched_band(parameters: TriggerParameters, tuning: Tuning) -> Tuning:
    """With the passband's gain there, for the threshold and the event. The samples stay raw."""
    if tuning.receiver_cal is None or parameters.frequency_start is None:
        return replace(tuning, receiver_cal=None)
    offsets = np.linspace(*parameters.band(tuning.settings), 9) - tuning.settings.frequency
    gain_db = tuning.levels.gain_db + to_db(tuning.receiver_cal.response(offsets).mean())
    return replace(tuning, levels=replace(tuning.levels, gain_db=gain_db))


def _stored_part(capture: Capture, window: Window, event_start: int) -> Capture:
    rate = capture.settings.sample_rate
    return capture.model_copy(
        update={
            "time": capture.time + timedelta(seconds=(event_start - window.before) / rate),
            "duration_s": (window.before + window.after) / rate,
        }
    )


ACTION_TYPE = ActionType("triggered_iq", TriggerParameters, run, title="Triggered IQ recording")
