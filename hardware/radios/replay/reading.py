"""Tell what kind of file this is, by its content before its name, and hand it to its reader."""

import re
import tarfile
from collections.abc import Iterable
from pathlib import Path

from bandwatch.documents.errors import FileError
from hardware.radios.replay import containers, wav
from hardware.radios.replay.encoding import Encoding
from hardware.radios.replay.names import RAW_FORMATS, named_encoding
from hardware.radios.replay.sdriq import read_sdriq
from hardware.radios.replay.sigmf import read_sigmf
from hardware.radios.replay.tracks import Extent, Track

_COMPRESSED_SUFFIXES = (".gz", ".xz", ".bz2", ".zst", ".zip")
# gzip, xz, bzip2, Zstandard, zip and 7-Zip.
_COMPRESSED = re.compile(
    rb"\x1f\x8b\x08[\0-\x1f]|\xfd7zXZ\0|BZh\d1AY&SY|\x28\xb5\x2f\xfd|PK\x03\x04|7z\xbc\xaf\x27\x1c"
)
_TAR = re.compile(rb".{257}ustar", re.DOTALL)
_UNREADABLE = {
    b"RIFF": "a RIFF file other than a WAV",
    b"RIFX": "a big-endian WAV",
    b"riff\x2e\x91\xcf\x11": "a Wave64 file",
    b"fLaC": "a FLAC file",
    b"OggS": "an Ogg file",
    b"\x93NUMPY": "a NumPy file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB ": "a MATLAB file",
    b"BLUEEEEI": "a MIDAS Blue file",
    b"BLUEIEEE": "a MIDAS Blue file",
}


def find_tracks(path: Path, raw_format: str | None) -> list[Track]:
    try:
        return list(_read(path, raw_format))
    except OSError as error:
        raise FileError(Path(error.filename or path), error.strerror) from error
    except tarfile.TarError as error:
        raise FileError(path, f"not an uncompressed SigMF archive ({error})") from error
    except ValueError as error:
        raise FileError(path, error) from error
    except (KeyError, TypeError, AttributeError) as error:
        raise FileError(path, f"not valid SigMF ({error})") from error


def _read(path: Path, raw_format: str | None) -> Iterable[Track]:
    suffix, meta = path.suffix.lower(), containers.metadata_beside(path)
    if suffix == ".sigmf":
        return _read_archive(path)
    if meta == path or (raw_format is None and meta.exists()):
        return read_sigmf(containers.paired(meta))
    # A pipe has no size either, and opening it would wait for ever.
    if not (size := path.stat().st_size):
        return []
    with path.open("rb") as file:
        head = file.read(tarfile.BLOCKSIZE)
    if wav.SIGNATURE.match(head):
        return [wav.read_wav(path, size)]
    if _TAR.match(head):
        return _read_archive(path)
    if track := read_sdriq(path, head, size):
        return [track]
    return [_read_raw(path, head, size, raw_format)]


def _read_raw(path: Path, head: bytes, size: int, raw_format: str | None) -> Track:
    suffix = path.suffix.lower()
    if suffix in _COMPRESSED_SUFFIXES or _COMPRESSED.match(head):
        raise ValueError("is compressed; unpack it first")
    for signature, kind in _UNREADABLE.items():
        if head.startswith(signature):
            raise ValueError(f"is {kind}; convert it to SigMF, WAV or raw samples")
    if raw_format is None and suffix in (".wav", ".sdriq"):
        raise ValueError(f"does not start with the header of a {suffix} file")
    encoding = Encoding.of(RAW_FORMATS[raw_format]) if raw_format else named_encoding(path.name)
    return Track(path, (Extent(0, size),), encoding, names=(path.name,))


def _read_archive(path: Path) -> list[Track]:
    return [track for dataset in containers.archived(path) for track in read_sigmf(dataset)]
