"""Detect power against time."""

from functools import partial

from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.measuring.detectors import TimeDetector, series_of
from actions.measuring.fields import OneOrMany, Quantity
from actions.measuring.parameters import Plan, SteppedParameters, check_points
from actions.measuring.receiver import Receiver
from actions.measuring.settling import SettlingParameters
from actions.recording.model import Axis, Content, Graph
from actions.recording.writer import Recorder
from hardware.sensor import Profile, Sensor


class TimeDomainParameters(SettlingParameters, SteppedParameters):
    per_step = (*SteppedParameters.per_step, "number_of_samples", "count")

    detector: TimeDetector = Field("mean_power", description="Works on linear power.")
    number_of_samples: OneOrMany[Quantity] = Field(
        (100_000,), description="Samples in each detection."
    )
    count: OneOrMany[Quantity] = Field((1,), description="Consecutive detections.")

    def plan(self, profile: Profile) -> Plan:
        steps = self.steps(profile)
        points = len(series_of(self.detector)) * sum(step.pick(self.count) for step in steps)
        captures = [(s, s.pick(self.number_of_samples) * s.pick(self.count)) for s in steps]
        size = check_points("count", points)
        return self.plan_captures(profile, captures, "number_of_samples", size)


def run(parameters: TimeDomainParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Detect power against time.

    Each point is the detector over `number_of_samples` samples, and the points have no gaps.
    """
    series = series_of(parameters.detector)
    receiver = Receiver(sensor, parameters)
    for step in parameters.steps(sensor.profile):
        tuning = receiver.tune(step)
        length, count = step.pick(parameters.number_of_samples), step.pick(parameters.count)
        detect = partial(dsp.statistics.detect_over_time, length=length, names=series)
        power, capture = parameters.capture(receiver, tuning, length * count, detect)
        graph = Graph(
            name="Power vs. Time",
            series=series,
            length=count,
            x_units="s",
            x=Axis(start=0, step=length / tuning.sample_rate),
            y_units=tuning.levels.units,
            reference=tuning.levels.reference,
            description=f"The {parameters.detector} detector over each {length} samples.",
            detector=parameters.detector,
            samples_per_point=length,
        )
        content = Content(
            captures=(capture,),
            filters=tuning.recorded_filters,
            graphs=(graph,),
            caveats=parameters.settling_caveats(tuning),
        )
        recorder.add_products(content, tuning.levels.convert(power))


ACTION_TYPE = ActionType(
    "time_domain_detection", TimeDomainParameters, run, title="Power against time"
)
