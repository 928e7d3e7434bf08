"""Run the digital filters in before a capture, so that their start does not show in it."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import TypeVar

from pydantic import Field

from actions.dsp.arrays import Complex, skip
from actions.measuring.receiver import Receiver, Tuning
from actions.recording.model import Capture, Caveat
from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Flag

Result = TypeVar("Result")


class SettlingParameters(Document):
    start_from_rest: Flag = Field(
        False, description="Keep the filters' transient in the result, as NTIA's sensors do."
    )

    def capture(
        self,
        receiver: Receiver,
        tuning: Tuning,
        count: int,
        consume: Callable[[Iterable[Complex]], Result],
    ) -> tuple[Result, Capture]:
        """As `Receiver.capture`. The run-in takes extra samples, and counts only for overload."""
        run_in = 0 if self.start_from_rest else tuning.settling_samples
        result, capture = receiver.capture(
            tuning, run_in + count, lambda blocks: consume(skip(blocks, run_in))
        )
        rate = tuning.sample_rate
        measured = {
            "time": capture.time + timedelta(seconds=run_in / rate),
            "duration_s": (round(capture.duration_s * rate) - run_in) / rate,
        }
        return result, capture.model_copy(update=measured)

    def settling_caveats(self, tuning: Tuning) -> tuple[Caveat, ...]:
        needed = sum(each.settling_samples for each in tuning.filters)
        if self.start_from_rest or needed <= tuning.settling_samples:
            return ()
        text = (
            f"the filters take {needed / tuning.sample_rate:.1f} s to settle and were given one, "
            "so signals outside their passband may show at the start; move their edges apart"
        )
        return (Caveat(kind="unsettled_filter", text=text),)
