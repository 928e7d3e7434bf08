"""The only record of what is owed, and of what has been measured."""

from scheduler.models.callbacks import CallbackServer, Delivery
from scheduler.models.consignments import Consignment
from scheduler.models.entries import (
    FAILING_AFTER,
    MAX_PRIORITY,
    MAX_URL_LENGTH,
    MIN_PRIORITY,
    RECALIBRATION_ENTRY,
    EntryFields,
    ScheduleEntry,
    new_callback_secret,
)
from scheduler.models.evidence import Evidence
from scheduler.models.results import (
    MAX_DETAIL_LENGTH,
    StoredRecording,
    Tally,
    TaskResult,
    Trash,
    Whereabouts,
)
from scheduler.models.specimens import Specimen

__all__ = [
    "FAILING_AFTER",
    "MAX_DETAIL_LENGTH",
    "MAX_PRIORITY",
    "MAX_URL_LENGTH",
    "MIN_PRIORITY",
    "RECALIBRATION_ENTRY",
    "CallbackServer",
    "Consignment",
    "Delivery",
    "EntryFields",
    "Evidence",
    "ScheduleEntry",
    "Specimen",
    "StoredRecording",
    "Tally",
    "TaskResult",
    "Trash",
    "Whereabouts",
    "new_callback_secret",
]
