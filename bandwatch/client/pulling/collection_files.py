"""SigMF collection files, which tie together what several sensors measured at one slot."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from bandwatch.client.archives import META_SUFFIX
from bandwatch.client.pulling.ledger import LEDGER, Ledger
from bandwatch.client.pulling.mirror import safe_name
from bandwatch.documents.files import write_atomically

SIGMF_VERSION = "1.2.0"


def write_collections(directory: Path) -> list[Path]:
    """Over all the sensors' folders in `directory`. Returns the files that are new or changed."""
    together: dict[str, list[str]] = defaultdict(list)
    for title, stream in _streams(directory):
        together[title].append(stream)
    written = []
    for title, streams in together.items():
        path = directory / f"{title}.sigmf-collection"
        if len({stream.partition("/")[0] for stream in streams}) > 1 and _listed(path) != streams:
            write_atomically(path, _encode(directory, title, streams))
            written.append(path)
    return written


def _streams(directory: Path) -> Iterator[tuple[str, str]]:
    for folder in sorted(path.parent for path in directory.glob(f"*/{LEDGER}")):
        for entry, copies in Ledger.read(folder).entries.items():
            for copy in copies.tasks.values():
                for name in copy.sizes:
                    if (folder / f"{name}{META_SUFFIX}").exists():
                        slot = f"{copy.slot:%Y%m%dT%H%M%S}{copy.slot.microsecond // 1000:03}Z"
                        yield f"{safe_name(entry)}_{slot}", f"{folder.name}/{name}"


def _listed(path: Path) -> list[str]:
    try:
        return [
            each["name"] for each in json.loads(path.read_bytes())["collection"]["core:streams"]
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _encode(directory: Path, title: str, streams: list[str]) -> bytes:
    def hashed(stream: str) -> dict[str, str]:
        metadata = (directory / f"{stream}{META_SUFFIX}").read_bytes()
        return {"name": stream, "hash": hashlib.sha512(metadata).hexdigest()}

    collection = {
        "core:version": SIGMF_VERSION,
        "core:description": f"{title}, as measured by several sensors at one slot",
        "core:streams": list(map(hashed, streams)),
    }
    return json.dumps({"collection": collection}, indent=1).encode()
