"""Keep the tables that the sensor measures itself."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bandwatch.documents.files import write_atomically
from hardware.calibration.formats import to_json
from hardware.calibration.table import Table

ONBOARD_NAME = "onboard_sensor_calibration.json"
MAX_EARLIER_TABLES = 32


@dataclass(frozen=True)
class OnboardStore:
    path: Path
    history: Path
    # The tables in `path` now, newest first.
    tables: Sequence[Table] = ()

    def save(self, table: Table, sensor_uid: str) -> None:
        """Make `table` the one in use. Earlier ones stay in use where it does not reach."""
        for each in (*self.tables[:1], table):
            stamp = each.made_at.strftime("%Y%m%dT%H%M%S.%fZ") if each.made_at else "undated"
            copy = self.history / f"{stamp}.json"
            if not copy.exists():
                write_atomically(copy, _encode(to_json(each, sensor_uid)))
        earlier = [to_json(each) for each in self.tables if not _supersedes(table, each)]
        document = to_json(table, sensor_uid) | {"earlier": earlier[:MAX_EARLIER_TABLES]}
        write_atomically(self.path, _encode(document))


def _supersedes(new: Table, old: Table) -> bool:
    return new.radio == old.radio and all(new.covers(settings) for settings, _ in old.points())


def _encode(document: dict[str, Any]) -> bytes:
    return json.dumps(document, indent=1).encode()
