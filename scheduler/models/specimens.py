"""Store what repeats from one recording's description to the next only once."""

import functools
import hashlib

import zstandard
from django.db import models

from actions.recording.model import Recording

COMPRESSION_LEVEL = 9


class Specimen(models.Model):
    """One recording's description, against which others of its kind are compressed."""

    # A hash of the text, so that a process can remember it whatever becomes of the database.
    id = models.BigIntegerField(primary_key=True)
    kind = models.BigIntegerField(unique=True)
    compressed = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.pk:x}"

    @classmethod
    def key_for(cls, kind: str, text: bytes) -> int:
        """`text` becomes the specimen, if it is the first of its kind."""
        known = cls.objects.filter(kind=_hash(kind.encode())).values_list("pk", flat=True)
        if (key := known.first()) is None:
            ours = cls(_hash(text), _hash(kind.encode()), zstandard.compress(text))
            # On a manager, another sensor's may have got there first.
            Specimen.objects.bulk_create([ours], ignore_conflicts=True)
            key = known.first() or ours.pk
        return key

    @staticmethod
    @functools.lru_cache(maxsize=16)
    def dictionary(key: int) -> zstandard.ZstdCompressionDict:
        text = zstandard.decompress(Specimen.objects.get(pk=key).compressed)
        return zstandard.ZstdCompressionDict(text, zstandard.DICT_TYPE_RAWCONTENT)

    @classmethod
    def compress(
        cls, recording: Recording, keys: dict[str, int] | None = None
    ) -> tuple[int, bytes]:
        """Its specimen's key, and what sets it apart. `keys` saves look-ups in a transaction."""
        text, keys = recording.to_json().encode(), {} if keys is None else keys
        kind = _kind_of(recording, len(text))
        key = keys[kind] = keys.get(kind) or cls.key_for(kind, text)
        compressor = zstandard.ZstdCompressor(
            COMPRESSION_LEVEL, cls.dictionary(key), write_checksum=True
        )
        return key, compressor.compress(text)

    @classmethod
    def expand(cls, key: int, difference: bytes | memoryview) -> bytes:
        return zstandard.ZstdDecompressor(cls.dictionary(key)).decompress(difference)


def _hash(text: bytes) -> int:
    return int.from_bytes(hashlib.sha256(text).digest()[:8]) >> 1


def _kind_of(recording: Recording, length: int) -> str:
    """What the recordings that share a specimen have in common. Few kinds, but close ones."""
    origin, schedule = recording.origin, recording.origin.schedule
    repeats = schedule and (schedule.interval or schedule.task_id > 1)
    return repr(
        (
            origin.action,
            origin.sensor.model_dump_json(),
            recording.calibrated_at,
            length.bit_length(),
            origin.overrides if repeats else None,
        )
    )
