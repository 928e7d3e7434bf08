"""Files in `configs/` that look as if they were meant to be read, and are not."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from bandwatch.documents.model import did_you_mean
from capabilities.home import find_file

_YAML = (".yml", ".yaml")
_DATA = (*_YAML, ".json", ".txt", ".csv", ".tsv", ".xls", ".xlsx", ".xml")


def strays(configs: Path, known: Collection[str]) -> Iterator[tuple[Path, str]]:
    """Each with what to tell its owner. `known` names the files at the top level."""
    for path in _listed(configs):
        name, hint = path.name.lower(), did_you_mean(path.name, known)
        if name in known:
            continue
        is_misnamed = hint and path.suffix.lower() in (".json", ".txt")
        if not is_misnamed and re.search(r"calibration|(^|[_-])cal([_.-]|$)", name):
            yield path, "is not read; a calibration is JSON, such as sensor_calibration.json"
        elif hint and path.suffix.lower() in _DATA:
            yield path, f"is not read{hint}"
        elif path.suffix.lower() in _YAML:
            yield path, "is not read; actions belong in actions/, and a scene in simulated/"
    for folder, suffixes in (("actions", _YAML), ("switches", (".json",))):
        for path in _listed(find_file(configs / folder)):
            if path.suffix.lower() in set(_DATA) - set(suffixes):
                yield path, f"is not read, since its name does not end in {suffixes[0]}"


def _listed(folder: Path) -> list[Path]:
    """But for hidden files and an editor's backups."""
    return sorted(folder.glob("[!.]*[!~]"))
