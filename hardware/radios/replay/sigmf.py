"""Read SigMF metadata, with what Bandwatch, SDRangel and the `sigmf` package put in it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from hardware.physics import from_db
from hardware.radios.interface import RecordedCalibration
from hardware.radios.replay.containers import Dataset
from hardware.radios.replay.encoding import WAV_BYTES, Encoding
from hardware.radios.replay.tracks import Extent, Track

Json = dict[str, Any]
_CONVERTER, _CONVERTED = "Official SigMF WAV converter", "converted from "
_UNSTATED_PLANE = "the replayed recording's own plane"
_MOST_DECIBELS = 300


def read_sigmf(dataset: Dataset) -> Iterator[Track]:
    """A track to each capture."""
    header = dataset.metadata["global"]
    captures = dataset.metadata.get("captures") or [{}]
    stored = _encoding(dataset.name, header)
    names = [dataset.name]
    if header.get("core:recorder") == _CONVERTER:
        names.append(header.get("core:description", "").removeprefix(_CONVERTED))
    recorded_at, plane = _time(captures[0]), _annotated_plane(dataset.metadata)
    for capture, extent in zip(captures, _extents(dataset, captures, stored), strict=True):
        calibration, encoding = _calibration(capture, plane), stored
        if calibration and header.get("bandwatch:sample_units") == "volts":
            encoding = replace(stored, full_scale=from_db(-calibration.gain / 2))
        # SDRangel's rate can change from one capture to the next.
        rate = _number(capture, "sdrangel:sample_rate") or _number(header, "core:sample_rate")
        yield Track(
            path=dataset.path,
            extents=(extent,),
            encoding=encoding,
            sample_rate=rate,
            frequency=_number(capture, "core:frequency"),
            names=tuple(names),
            is_sigmf=True,
            recorded_at=recorded_at,
            simulated=bool(header.get("bandwatch:simulated")),
            calibration=calibration,
            doubts=tuple(_doubts(capture)),
        )


def _encoding(name: str, header: Json) -> Encoding:
    datatype, channels = header["core:datatype"], header.get("core:num_channels", 1)
    if (datatype[:1], channels) not in (("c", 1), ("r", 2)):
        raise ValueError(
            f"{name} holds {channels!r} × {datatype}, "
            "not one channel of complex samples or two of real ones"
        )
    if datatype == "ri8" and header.get("core:recorder") == _CONVERTER:
        # It copies a WAV's unsigned bytes, and calls them signed.
        return WAV_BYTES
    encoding = Encoding.of(datatype[1:])
    if _number(header, "sdrangel:rx_bits") == 24 and datatype.startswith("ci32"):
        return replace(encoding, full_scale=2.0**23)
    return encoding


def _extents(dataset: Dataset, captures: list[Json], encoding: Encoding) -> Iterator[Extent]:
    header = dataset.metadata["global"]
    starts = [_count(each, "core:sample_start") for each in captures]
    # Writers disagree on whether a capture's start includes `core:offset`.
    offset = _count(header, "core:offset")
    first = offset if min(starts) >= offset else 0
    skipped = itertools.accumulate(_count(each, "core:header_bytes") for each in captures)
    size = dataset.extent.size - _count(header, "core:trailing_bytes")
    for start, following, headers in zip(starts, [*starts[1:], None], skipped, strict=True):
        begin = headers + (start - first) * encoding.sample_bytes
        end = size if following is None else begin + (following - start) * encoding.sample_bytes
        yield Extent(dataset.extent.offset + begin, max(min(end, size) - begin, 0))


def _calibration(capture: Json, plane: str | None) -> RecordedCalibration | None:
    """Every dialect of ours has the gain. Only `ntia-2` has the rest beside it."""
    gain = _number(capture, "bandwatch:calibration_gain")
    if gain is None:
        return None
    if not abs(gain) <= _MOST_DECIBELS:
        raise ValueError(f"its bandwatch:calibration_gain of {gain} dB is impossible")
    figures = capture.get("ntia-sensor:sensor_calibration", {})
    return RecordedCalibration(
        gain=gain,
        reference=str(figures.get("reference") or plane or _UNSTATED_PLANE),
        noise_figure=_number(figures, "noise_figure"),
    )


def _annotated_plane(metadata: Json) -> str | None:
    """Where the older dialects state it."""
    if not metadata["global"].get("bandwatch:calibrated"):
        return None
    planes = (
        each.get("ntia-algorithm:reference")
        or each.get("scos:measurement_type", {}).get("reference")
        for each in metadata.get("annotations", ())
    )
    return next(filter(None, planes), None)


def _doubts(capture: Json) -> Iterator[tuple[str, str]]:
    """What the samples no longer show, once they have been filtered or scaled."""
    if capture.get("ntia-sensor:overload") is True or capture.get("bandwatch:clipped_samples"):
        yield "overload", "the replayed recording was made with the receiver overloaded"
    if capture.get("bandwatch:calibration_expired") is True:
        yield "expired_calibration", "the replayed recording's calibration had expired"


def _time(capture: Json) -> datetime | None:
    try:
        time = datetime.fromisoformat(capture["core:datetime"])
    except (KeyError, TypeError, ValueError):
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _number(part: Json, key: str) -> float | None:
    value = part.get(key)
    if not isinstance(value, int | float | None):
        raise ValueError(f"its {key} must be a number, not {value!r:.40}")
    return value


def _count(part: Json, key: str) -> int:
    value = _number(part, key) or 0
    if value < 0 or value % 1:
        raise ValueError(f"its {key} must be whole and not negative")
    return int(value)
