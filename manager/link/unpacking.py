"""Check one result as a sensor has sent it. Nothing here trusts it, or touches the database."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pydantic_core
from pydantic import ValidationError

from actions.recording.model import BYTES_PER_SAMPLE, Recording
from bandwatch import protocol
from scheduler.storage.spectra import Detected

_LARGEST_SAMPLES = 2**46


class CheckedRecording(NamedTuple):
    recording: Recording
    metadata: bytes
    # One or the other.
    data: bytes | None
    spectrum: bytes | None


class Checked(NamedTuple):
    record: protocol.ResultRecord
    recordings: list[CheckedRecording]


def in_words(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)[:500]
    first = error.errors(include_input=False)[0]
    return f"{'.'.join(map(str, first['loc']))[:200]}: {first['msg'][:300]}".replace(
        "\0", ""
    ).lstrip(": ")


def check(item: protocol.Item, files: memoryview) -> Checked:
    """Raises ValueError."""
    if item.damage:
        raise ValueError(f"the sensor could not send it: {item.damage}")
    if not (item.mark.uid and item.mark.task_id):
        raise ValueError("it has no uid or no task id")
    record = protocol.ResultRecord.model_validate(item.record)
    if (stated := sum(size for each in record.recordings for size in each.sizes)) != len(files):
        raise ValueError(f"its recordings state {stated} bytes, and it has {len(files)}")
    parts = _cut(files, [size for each in record.recordings for size in each.sizes])
    recordings = []
    for number, each in enumerate(record.recordings, 1):
        description, metadata, data, spectrum = (next(parts) for _ in each.sizes)
        try:
            recording = Recording.model_validate_json(description)
            recordings.append(_checked(number, recording, metadata, data, spectrum))
        except ValueError as error:
            raise ValueError(f"recording {number}: {in_words(error)}") from None
    return Checked(record, recordings)


def _cut(files: memoryview, sizes: list[int]) -> Iterator[bytes]:
    position = 0
    for size in sizes:
        yield bytes(files[position : position + size])
        position += size


def _checked(
    number: int, recording: Recording, metadata: bytes, data: bytes, spectrum: bytes
) -> CheckedRecording:
    content = recording.content
    if recording.number != number or not content.captures:
        raise ValueError("it has another number, or no capture")
    if not isinstance(pydantic_core.from_json(metadata, allow_inf_nan=False), dict):
        raise ValueError("its metadata is no JSON object")
    if recording.datatype.startswith("c"):
        if not (content.iq and 0 <= recording.size <= _LARGEST_SAMPLES):
            raise ValueError("it does not say what its samples are, or how many")
        if not np.isfinite(Detected.frombytes(spectrum).mean).any():
            raise ValueError("its spectrum holds no number")
        return CheckedRecording(recording, metadata, None, spectrum)
    points = len(content.captures) * sum(graph.size for graph in content.graphs)
    if not len(data) == recording.size == points * BYTES_PER_SAMPLE[recording.datatype]:
        raise ValueError(f"its data has {len(data)} bytes, which is not what it states")
    if hashlib.sha512(data).hexdigest() != recording.sha512:
        raise ValueError("its data does not match its SHA-512")
    return CheckedRecording(recording, metadata, data, None)
