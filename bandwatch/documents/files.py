"""Read JSON and YAML however they were saved, and write files that survive a power cut."""

import json
import os
import re
import tempfile
from pathlib import Path
from typing import IO, Any, Literal, Protocol

from ruamel.yaml import YAML, ScalarNode
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError

from bandwatch.documents.errors import FileError

MAX_JSON_BYTES = 32 * 2**20
MAX_YAML_BYTES = 256 * 2**10


class Readable(Protocol):
    """A file on the disk, or in a bucket."""

    @property
    def name(self) -> str: ...

    def open(self, mode: Literal["rb"]) -> IO[bytes]: ...

    def read_bytes(self) -> bytes: ...


def read_text(path: Path, max_bytes: int = MAX_JSON_BYTES) -> str:
    """The file's text with Unix line ends, from UTF-8, -16 or -32, with or without a BOM."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise FileError(path, error.strerror) from error
    if len(raw) > max_bytes:
        raise FileError(path, f"larger than the limit of {max_bytes // 1024} KiB")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        # Its positions do not count a BOM, so they are not positions in `raw`.
        line, byte = error.object.count(b"\n", 0, error.start) + 1, error.object[error.start]
        cause = f"line {line}: byte 0x{byte:02x} is not {error.encoding.upper()}; save it as UTF-8"
        raise FileError(path, cause) from error
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def read_json(path: Path) -> Any:
    text = read_text(path)
    if not text.strip():
        raise FileError(path, "the file is empty")
    try:
        return json.loads(text, object_pairs_hook=_refuse_repeated_keys)
    except json.JSONDecodeError as error:
        raise FileError(path, f"line {error.lineno}, column {error.colno}: {error.msg}") from error
    except RecursionError as error:
        raise FileError(path, "nested too deeply") from error
    except ValueError as error:
        raise FileError(path, error) from error


def _refuse_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and found[key] != value:
            raise ValueError(f"the key {key!r} is given twice, with different values")
        found[key] = value
    return found


class _Constructor(SafeConstructor):
    def construct_whole_number(self, node: ScalarNode) -> Any:
        """`007` stays text. A numeric field still reads it, and a name keeps its zeros."""
        has_leading_zero = re.fullmatch(r"0\d+", node.value)
        return node.value if has_leading_zero else self.construct_yaml_int(node)


_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_whole_number)


def parse_yaml(text: str) -> list[Any]:
    """The documents of a YAML 1.2 text, in which 739e6 is a number. Raises ValueError."""
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _Constructor
    try:
        return [each for each in reader.load_all(text) if each is not None]
    except MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise ValueError(f"{place}{error.problem}") from error
    except RecursionError as error:
        raise ValueError("nested too deeply") from error
    except Exception as error:
        raise ValueError(" ".join(str(error).split())) from error


def read_yaml_documents(path: Path) -> list[Any]:
    try:
        # Text pasted from a web page is often indented with no-break spaces.
        return parse_yaml(read_text(path, MAX_YAML_BYTES).replace("\xa0", " "))
    except ValueError as error:
        raise FileError(path, error) from error


def read_yaml(path: Path) -> Any:
    documents = read_yaml_documents(path)
    if len(documents) != 1:
        raise FileError(path, f"expected one YAML document, found {len(documents)}")
    return documents[0]


def write_atomically(
    path: Path, content: bytes, *, mode: int = 0o644, replace: bool = True, sync: bool = True
) -> None:
    """Readers see the old file or the new one. Without `replace`, an existing file wins."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(handle, "wb") as file:
            os.fchmod(handle, mode)
            file.write(content)
            file.flush()
            if sync:
                os.fsync(handle)
        if replace:
            os.replace(draft, path)
        else:
            os.link(draft, path)
    except FileExistsError:
        return
    finally:
        Path(draft).unlink(missing_ok=True)
    if sync:
        sync_directory(path.parent)


def sync_directory(path: Path) -> None:
    """Make a creation or rename inside `path` durable."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
