"""Read SigMF archives from a sensor, without trusting the names in them."""

import hashlib
import json
import tarfile
from collections.abc import Iterator, Mapping
from typing import IO, Any

from bandwatch.client.errors import CorruptDownloadError

DATA_SUFFIX, META_SUFFIX = ".sigmf-data", ".sigmf-meta"


def pairs(archive: IO[bytes]) -> Iterator[tuple[dict[str, Any], IO[bytes]]]:
    """Each recording's metadata, and its data as an open file."""
    try:
        with tarfile.open(fileobj=archive, mode="r:") as tar:
            files = {member.name: member for member in tar if member.isfile()}
            for name in (name for name in files if name.endswith(META_SUFFIX)):
                meta = tar.extractfile(files[name])
                data = tar.extractfile(files[name.removesuffix(META_SUFFIX) + DATA_SUFFIX])
                if meta and data:
                    yield json.load(meta), data
    except (tarfile.TarError, KeyError, ValueError) as error:
        raise CorruptDownloadError(f"the download is not a whole SigMF archive: {error}") from error


def verify(archive: IO[bytes], recordings: int) -> None:
    count = 0
    for metadata, data in pairs(archive):
        check_hash(recorded_hash(metadata), data)
        count += 1
    if not count:
        raise CorruptDownloadError("the archive holds no recording")
    if count < recordings:
        raise CorruptDownloadError("the archive lacks some of the task's recordings")


def recorded_hash(metadata: Mapping[str, Any]) -> str:
    return str(metadata.get("global", {}).get("core:sha512", "")).lower()


def check_hash(sha512: str, data: IO[bytes]) -> None:
    if hashlib.file_digest(data, "sha512").hexdigest() != sha512.lower():  # type: ignore[call-overload]
        raise CorruptDownloadError("the data does not have the SHA-512 that its metadata gives")
