"""What whoever takes a history's numbers away should be told with them."""

from bandwatch.monitoring.history.choosing import Choice, warnings_of
from bandwatch.monitoring.history.reading import History
from bandwatch.monitoring.project import project


def warnings_about(history: History, choice: Choice) -> list[str]:
    warnings = list(warnings_of(history, choice))
    if waiting := project().backlog(history.setup.source):
        warnings.append(
            f"backlog: the history has yet to take in {waiting} of this entry's results"
        )
    return warnings


def warning_kinds(history: History, choice: Choice) -> list[str]:
    """Those of the answer, and those of the results in it."""
    kinds = {warning.partition(":")[0] for warning in warnings_about(history, choice)}
    if kinds & {"overload", "doubtful"}:
        kinds.update(history.circumstances().warnings)
    return sorted(kinds)
