"""A bar on standard error, for as long as a measurement runs."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from scheduler.radio.messages import Job, Outcome
from scheduler.radio.process import RadioProcess

# A task that overruns its estimate is not shown as finished.
MOST_SHOWN = 0.99


def run(radio: RadioProcess, job: Job, expected_s: float) -> Outcome:
    """The bar shows the share of the expected time, since a task does not report its progress."""
    columns = TextColumn("Measuring"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    expected = TextColumn(f"of about {expected_s:.0f} s")
    with Progress(*columns, expected, console=Console(stderr=True), transient=True) as bars:
        bar = bars.add_task("", total=1)
        radio.begin(job)
        while (outcome := radio.outcome(0.1)) is None:
            bars.update(bar, completed=min((bars.tasks[0].elapsed or 0) / expected_s, MOST_SHOWN))
    return outcome
