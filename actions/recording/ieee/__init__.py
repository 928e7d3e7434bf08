"""IEEE 802.22.3 Annex B metadata as JSON, with the annex's ids, names, enumerations and units."""

from actions.recording.ieee.status import status_metadata
from actions.recording.ieee.system import system_metadata
from actions.recording.ieee.task import task_metadata

__all__ = ["status_metadata", "system_metadata", "task_metadata"]
