"""Find the datasets of a SigMF pair or archive, without loading them."""

import json
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from bandwatch.documents.files import MAX_JSON_BYTES, read_json
from hardware.radios.replay.tracks import Extent

META, DATA = ".sigmf-meta", ".sigmf-data"


@dataclass(frozen=True)
class Dataset:
    name: str
    metadata: Any
    path: Path
    extent: Extent


def metadata_beside(path: Path) -> Path:
    """Where it would be, given either file of a pair or their stem."""
    suffix = path.suffix.lower()
    if suffix == META:
        return path
    return _sibling(path, META) if suffix == DATA else Path(f"{path}{META}")


def paired(meta: Path) -> Dataset:
    metadata = read_json(meta)
    named = metadata["global"].get("core:dataset")
    data = meta.with_name(named) if named else _sibling(meta, DATA)
    return Dataset(data.name, metadata, data, Extent(0, data.stat().st_size))


def _sibling(path: Path, suffix: str) -> Path:
    in_capitals = path.with_suffix(suffix.upper())
    usual = path.with_suffix(suffix)
    return in_capitals if not usual.exists() and in_capitals.exists() else usual


def archived(path: Path) -> Iterator[Dataset]:
    """Each once, whatever the order of the members. Of two with one name, the later counts."""
    with tarfile.open(path, "r:") as archive:
        files: dict[str, tarfile.TarInfo] = {}
        for member in archive:
            if member.isreg():
                files[member.name] = member
            elif member.islnk() and member.linkname in files:
                files[member.name] = files[member.linkname]
        for name, member in files.items():
            # macOS stores each file's attributes in another, whose name starts with "._".
            if not name.endswith(META) or PurePosixPath(name).name.startswith("._"):
                continue
            data = files.get(name.removesuffix(META) + DATA)
            if data is None or data.issparse():
                raise ValueError(f"has {name}, but no plain {DATA} file for it")
            extent = Extent(data.offset_data, data.size)
            yield Dataset(PurePosixPath(name).name, _metadata(archive, member), path, extent)


def _metadata(archive: tarfile.TarFile, member: tarfile.TarInfo) -> Any:
    if member.size > MAX_JSON_BYTES:
        raise ValueError(f"{member.name} is over the limit of {MAX_JSON_BYTES // 1024} KiB")
    file = archive.extractfile(member)
    try:
        return file and json.load(file)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{member.name} is not JSON ({error})") from error
