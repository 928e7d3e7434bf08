"""Locate the samples in a raw file, a SigMF pair or a SigMF archive, without loading them."""

import itertools
import json
import re
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_json
from bandwatch.documents.quantities import format_hertz

RAW_FORMATS = {"cu8": "cu8", "cs8": "ci8", "cs16": "ci16_le", "cf32": "cf32_le"}
_COMPLEX_TYPE = re.compile(r"c(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")
_META, _DATA = ".sigmf-meta", ".sigmf-data"


@dataclass(frozen=True)
class Track:
    """A run of samples at one frequency and rate."""

    path: Path
    offset: int
    count: int
    # The type of I, and of Q.
    part: np.dtype[Any]
    sample_rate: float
    frequency: float
    simulated: bool


@dataclass(frozen=True)
class _Dataset:
    metadata: Any
    path: Path
    offset: int
    size: int


def find_tracks(
    path: Path, raw_format: str | None, sample_rate: float | None, frequency: float | None
) -> list[Track]:
    """The other arguments supply what the file does not say, and may not contradict it."""
    try:
        tracks = [
            track
            for dataset in _datasets(path, raw_format)
            for track in _tracks(dataset, sample_rate, frequency)
        ]
    except OSError as error:
        raise FileError(Path(error.filename or path), error.strerror) from error
    except tarfile.TarError as error:
        raise FileError(path, "not an uncompressed SigMF archive") from error
    except ValueError as error:
        raise FileError(path, error) from error
    except (KeyError, TypeError, AttributeError) as error:
        raise FileError(path, f"not valid SigMF ({error})") from error
    if not tracks:
        raise FileError(path, "holds no samples")
    return tracks


def _datasets(path: Path, raw_format: str | None) -> Iterator[_Dataset]:
    suffix = path.suffix.lower()
    if suffix == ".sigmf":
        yield from _archived(path)
        return
    if suffix in (".gz", ".xz", ".bz2", ".zst", ".zip"):
        raise ValueError("is compressed; unpack it first")
    stem = path.with_suffix("") if suffix in (_META, _DATA) else path
    meta = Path(f"{stem}{_META}")
    if suffix == _META or (raw_format is None and meta.exists()):
        metadata = read_json(meta)
        named = metadata["global"].get("core:dataset")
        data = meta.with_name(named) if named else meta.with_suffix(_DATA)
        yield _Dataset(metadata, data, 0, data.stat().st_size)
        return
    size = path.stat().st_size
    datatype = RAW_FORMATS.get(raw_format or suffix.lstrip("."))
    if datatype is None:
        raise ValueError(f"add format= to the radio, one of {', '.join(RAW_FORMATS)}")
    yield _Dataset({"global": {"core:datatype": datatype}}, path, 0, size)


def _archived(path: Path) -> Iterator[_Dataset]:
    with tarfile.open(path, "r:") as archive:
        for member in archive.getmembers():
            if member.name.endswith(_META) and (meta := archive.extractfile(member)):
                data = archive.getmember(member.name.removesuffix(_META) + _DATA)
                yield _Dataset(json.load(meta), path, data.offset_data, data.size)


def _tracks(dataset: _Dataset, rate: float | None, frequency: float | None) -> Iterator[Track]:
    header = dataset.metadata["global"]
    datatype = _COMPLEX_TYPE.fullmatch(header["core:datatype"])
    if not datatype or header.get("core:num_channels", 1) != 1:
        raise ValueError(f"holds {header['core:datatype']}, not one channel of complex samples")
    order = ">" if datatype[2] == "_be" else "<"
    part = np.dtype(f"{order}{datatype[1][0]}{int(datatype[1][1:]) // 8}")
    sample_bytes = 2 * part.itemsize
    captures = dataset.metadata.get("captures") or [{}]
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise ValueError("has headers between its captures, which cannot be replayed")
    header_bytes = captures[0].get("core:header_bytes", 0)
    total = (dataset.size - header_bytes - header.get("core:trailing_bytes", 0)) // sample_bytes
    # Writers disagree on whether a capture's start includes `core:offset`.
    first_index = header.get("core:offset", 0)
    if captures[0].get("core:sample_start", 0) < first_index:
        first_index = 0
    runs = [
        (tuned, next(run).get("core:sample_start", 0) - first_index)
        for tuned, run in itertools.groupby(captures, lambda each: each.get("core:frequency"))
    ]
    for (tuned, start), (_, end) in itertools.pairwise([*runs, (None, total)]):
        if not all(isinstance(n, int) and n >= 0 for n in (start, header_bytes)):
            raise ValueError("its sample_start and header_bytes must be whole and not negative")
        if min(end, total) > start:
            yield Track(
                path=dataset.path,
                offset=dataset.offset + header_bytes + start * sample_bytes,
                count=min(end, total) - start,
                part=part,
                sample_rate=_agree("rate", header.get("core:sample_rate"), rate),
                frequency=_agree("frequency", tuned, frequency),
                simulated=bool(header.get("bandwatch:simulated")),
            )


def _agree(option: str, in_file: float | None, given: float | None) -> float:
    if in_file is None:
        if given is None:
            raise ValueError(f"does not say its {option}; add {option}= to the radio")
        return given
    if not 0 <= in_file <= 1e12 or (option == "rate" and in_file == 0):
        raise ValueError(f"its {option} of {in_file} Hz is impossible")
    if given not in (None, in_file):
        raise ValueError(f"its {option} is {format_hertz(in_file)}, which {option}= contradicts")
    return float(in_file)
