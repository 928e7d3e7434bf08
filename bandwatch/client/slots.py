"""Results that can be compared: those of one slot, on sensors that may each have missed some."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

from bandwatch.client import waiting
from bandwatch.client.client import Client
from bandwatch.client.errors import ClientError
from bandwatch.client.records import Result
from bandwatch.documents.quantities import format_time

# How far back a slot that all have measured is looked for, in results.
LOOK_BACK = 100
BySlot = dict[datetime, Result]


def results_until(client: Client, name: str, slot: datetime, timeout_s: float | None) -> BySlot:
    """Its latest results up to `slot`, once it has finished that one or can no longer have it."""

    def look() -> Result | None:
        is_active = client.entry(name).is_active
        latest = client.latest_results(name, 3, metadata=False)
        if not latest:
            raise ClientError(f"the results of {name} have been deleted")
        is_past = not is_active or (latest[0].scheduled or slot) >= slot
        is_busy = any(not each.is_finished and (each.scheduled or slot) <= slot for each in latest)
        return latest[0] if is_past and not is_busy else None

    waiting.poll(look, name, timeout_s)
    latest = client.latest_results(name, LOOK_BACK, metadata=False)
    return {each.scheduled: each for each in latest if each.scheduled and each.scheduled <= slot}


def best_slot(histories: Mapping[str, BySlot]) -> datetime | None:
    """The latest of those that the most sensors have."""
    counts = Counter(slot for history in histories.values() for slot in history)
    return max(counts, key=lambda slot: (counts[slot], slot), default=None)


def missed_by(sensor: str, histories: Mapping[str, BySlot], since: datetime) -> list[str]:
    """A warning of the slots from `since` on that another sensor has, and this one has not."""
    own = histories[sensor]
    if own and min(each.task_id for each in own.values()) > 1:
        # What came before is out of sight, or has been deleted.
        since = max(since, min(own))
    theirs = {slot for history in histories.values() for slot in history if slot >= since}
    if not (missed := sorted(theirs - own.keys())):
        return []
    which = "the slot" if len(missed) == 1 else f"{len(missed)} slots, the last"
    return [f"missed_slot: it missed {which} at {format_time(missed[-1])}"]
