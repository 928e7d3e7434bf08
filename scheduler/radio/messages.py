"""What passes between the radio child and its parent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from actions.live.analyser import Frame
from actions.live.view import View
from actions.recording.model import Recording, Schedule
from capabilities.hardware_state import Peripherals
from hardware.radios.exercise import Finding
from hardware.radios.interface import RadioInfo


@dataclass(frozen=True)
class Job:
    """Run an action now, or at its slot if that is a moment away."""

    action: str
    overrides: Mapping[str, Any]
    directory: Path
    stem: str
    # Without one it is the operator's own, who may name a type and override anything.
    schedule: Schedule | None = None


@dataclass(frozen=True)
class TuneAhead:
    action: str
    overrides: Mapping[str, Any]


@dataclass(frozen=True)
class Probe:
    """Check that the idle radio still works, or try to open it again."""


@dataclass(frozen=True)
class Exercise:
    """Run one trial of a thorough check."""

    trial: str


@dataclass(frozen=True)
class Look:
    """Make the live view's frames, until any other order comes."""

    serial: int
    view: View
    # By when the radio is to be tuned ahead again, on the monotonic clock, and for what.
    until: float | None = None
    then: TuneAhead | None = None


@dataclass(frozen=True)
class Cancel:
    """End the job or the live view that is running, if there still is one."""


Order = Job | TuneAhead | Probe | Exercise | Look | Cancel


@dataclass(frozen=True)
class Outcome:
    succeeded: bool
    detail: str
    started: datetime
    # By the monotonic clock, so that a step of the wall clock does not show in it.
    duration: timedelta = timedelta()
    recordings: list[Recording] = field(default_factory=list)
    overflows: int = 0
    warnings: list[str] = field(default_factory=list)
    # Of an Exercise.
    findings: list[Finding] = field(default_factory=list)

    @classmethod
    def failure(cls, detail: str) -> Self:
        return cls(False, detail, datetime.now(UTC))


@dataclass(frozen=True)
class Opening:
    """The child is about to call the driver's open."""


@dataclass(frozen=True)
class RadioReport:
    radio: RadioInfo | None
    fault: str | None


@dataclass(frozen=True)
class Ready:
    """The child has compiled its kernels, and takes orders."""


@dataclass(frozen=True)
class Pulse:
    """Sent every second. With a `fault`, the child is stuck and asks to be killed."""

    fault: str | None = None


@dataclass(frozen=True)
class Sight:
    """A frame of the live view, or why there is none."""

    serial: int
    seen: Frame | str


Report = Outcome | Sight | Opening | RadioReport | Peripherals | Ready | Pulse
