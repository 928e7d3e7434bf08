"""What `bandwatch remote pull` wrote."""

import io
import re
from collections import defaultdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from bandwatch.client import archives
from bandwatch.client.analysis.pairs import Pair
from bandwatch.client.analysis.results import ResultData, Results
from bandwatch.client.archives import DATA_SUFFIX, META_SUFFIX
from bandwatch.client.errors import ClientError, CorruptDownloadError
from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_json

# The time is there if an entry's name has been used again.
_NAME = re.compile(r"(.+?)_(\d+)(?:-(\d+))?(_\d{8}T\d{12}Z)?")
_NEVER = datetime.min.replace(tzinfo=UTC)


def open_results(
    folder: str | Path, entry: str | None = None, sensor: str | None = None
) -> Results:
    """Of a pull's folder, or of one sensor's in it. Data is read only when it is asked for."""
    root = Path(folder).expanduser().resolve()
    if not root.is_dir():
        raise ClientError(f"{folder}: there is no such folder")
    tasks = defaultdict(list)
    for path in (*root.glob(f"*{META_SUFFIX}"), *root.glob(f"*/*{META_SUFFIX}")):
        match = _NAME.fullmatch(path.stem)
        name, task_id, number, reused = match.groups() if match else (path.stem, 0, None, None)
        # macOS leaves a hidden `._` twin of each file on a stick.
        is_wanted = entry in (None, name) and sensor in (None, path.parent.name)
        if is_wanted and not path.name.startswith("."):
            pair = _pair(path)
            task = path.parent.name, name, int(task_id), _slot(pair.metadata["global"]) or reused
            tasks[task].append((int(number or 1), pair))
    results = [
        _result(*task[:3], [pair for _, pair in sorted(pairs, key=lambda each: each[0])])
        for task, pairs in tasks.items()
    ]
    return Results(sorted(results, key=lambda r: (r.time or _NEVER, r.sensor, r.entry, r.task_id)))


def _pair(path: Path) -> Pair:
    try:
        metadata = read_json(path)
    except FileError as error:
        raise ClientError(str(error)) from None
    if not (isinstance(metadata, dict) and isinstance(metadata.get("global"), dict)):
        raise ClientError(f"{path}: it has no `global` object, so it is not SigMF")
    read = partial(_read, path.with_suffix(DATA_SUFFIX), archives.recorded_hash(metadata))
    return Pair(str(path), metadata, read)


def _slot(header: dict[str, Any]) -> str:
    """What tells two tasks with one name and id apart."""
    return str(header.get("bandwatch:scheduled") or header.get("ntia-scos:schedule") or "")


def _result(sensor: str, entry: str, task_id: int, pairs: list[Pair]) -> ResultData:
    warnings = (w for pair in pairs for w in pair.metadata["global"].get("bandwatch:warnings", ()))
    return ResultData(sensor, entry, task_id, list(dict.fromkeys(warnings)), tuple(pairs))


def _read(path: Path, sha512: str) -> bytes:
    try:
        data = path.read_bytes()
        if sha512:
            archives.check_hash(sha512, io.BytesIO(data))
    except OSError as error:
        raise ClientError(f"{path}: {error.strerror}") from None
    except CorruptDownloadError as error:
        raise CorruptDownloadError(f"{path}: {error}") from None
    return data
