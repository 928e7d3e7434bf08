"""What a `health` watch on this sensor is told of."""

from collections.abc import Iterator

from bandwatch.monitoring.models import Source
from bandwatch.monitoring.spectrum import OVERLOAD
from bandwatch.monitoring.watches.health import Trouble
from bandwatch.service.disk import free_bytes
from bandwatch.service.options import MEGABYTE
from bandwatch.service.supervision import heartbeat
from capabilities import current
from capabilities.hardware_state import STARTING, read_state
from scheduler.models import FAILING_AFTER, ScheduleEntry, Tally, TaskResult

# An entry's overload is over once this many of its results in a row have had none.
CLEAN_AFTER = 10
MOST_ENTRIES = 100


def troubles() -> Iterator[Trouble]:
    options, home = current.options(), current.home()
    is_starting = (state := read_state(home)) is not None and state.fault == STARTING
    health = heartbeat.health(home, "scheduler")
    if health != "well" and not (health == "troubled" and is_starting):
        yield Trouble("silence", "The scheduler has stopped, so nothing is measured")
    # With twice the reserve left, there is still time to do something about it.
    if (free := free_bytes(home.recordings)) <= 2 * options.reserve_bytes:
        stops = f"recording stops at {options.reserve_mb:g} MB"
        yield Trouble("disk", f"The disk has {free / MEGABYTE:.0f} MB left, and {stops}")
    failing = list(ScheduleEntry.failing()[:MOST_ENTRIES])
    for entry in failing:
        cause = (
            entry.results.filter(status=TaskResult.Status.FAILURE)
            .values_list("detail", flat=True)
            .last()
        )
        yield from _of(
            entry, "failures", f"The tasks of {entry} are failing: {cause or 'see its results'}"
        )
    if not failing and Tally.read().failures_in_a_row >= FAILING_AFTER:
        yield Trouble("failures", "The latest tasks have all failed")
    for entry in ScheduleEntry.queue().exclude(last_slot=None)[:MOST_ENTRIES]:
        if overload := latest_overload(entry):
            yield from _of(entry, OVERLOAD, f"In {entry}, {overload}")


def latest_overload(entry: ScheduleEntry) -> str:
    """Blank if its latest results have had none."""
    latest = entry.results.order_by("-task_id").values_list("stored_warnings", flat=True)
    warnings = (warning.partition(": ") for each in latest[:CLEAN_AFTER] for warning in each or ())
    return next((str(text) for kind, _, text in warnings if kind == OVERLOAD), "")


def _of(entry: ScheduleEntry, kind: str, detail: str) -> Iterator[Trouble]:
    for source in Source.objects.filter(entry=entry.name, sensor=""):
        yield Trouble(kind, detail, source=source)
