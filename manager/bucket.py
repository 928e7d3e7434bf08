"""S3-compatible storage. It needs the extra `bandwatch[s3]`."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

_MISSING = ("404", "NoSuchKey")


@contextlib.contextmanager
def _as_os_errors(name: str) -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        is_missing = error.response.get("Error", {}).get("Code") in _MISSING
        raise (FileNotFoundError if is_missing else ConnectionError)(f"{name}: {error}") from error
    except BotoCoreError as error:
        raise ConnectionError(f"{name}: {error}") from error


class Bucket(S3Storage):
    """It fails as a folder does, and reads only what is asked for, not the whole of an object."""

    def __init__(self, **options: Any) -> None:
        config = Config(
            connect_timeout=5,
            read_timeout=30,
            retries={"max_attempts": 1},
            s3={"addressing_style": "path"},
            # Not every compatible server knows the newer checksums.
            request_checksum_calculation="when_required",
        )
        super().__init__(client_config=config, file_overwrite=True, use_threads=False, **options)

    def _open(self, name: str, mode: str = "rb") -> Any:
        ranges: Any = _Ranges(self.bucket.Object(name))
        return File(ranges, name)

    def _save(self, name: str, content: Any) -> Any:
        with _as_os_errors(name):
            return super()._save(name, content)

    def size(self, name: str) -> Any:
        with _as_os_errors(name):
            return super().size(name)

    def listdir(self, name: str) -> Any:
        with _as_os_errors(name):
            return super().listdir(name)

    def delete(self, name: str) -> None:
        with _as_os_errors(name):
            super().delete(name)


class _Ranges(io.BufferedIOBase):
    """One request, from wherever reading begins, until the next seek."""

    def __init__(self, stored: Any) -> None:
        self._stored, self._position = stored, 0
        self._body: Any = None

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        if position != self._position:
            self._drop_body()
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        with _as_os_errors(self._stored.key):
            wanted = {"Range": f"bytes={self._position}-"} if self._position else {}
            self._body = self._body or self._stored.get(**wanted)["Body"]
            content: bytes = self._body.read(None if size is None or size < 0 else size)
        self._position += len(content)
        return content

    def close(self) -> None:
        self._drop_body()
        super().close()

    def _drop_body(self) -> None:
        if self._body:
            self._body.close()
        self._body = None
