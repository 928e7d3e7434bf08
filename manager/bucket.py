"""S3-compatible storage. It needs the extra `bandwatch[s3]`."""

import contextlib
import functools
import io
from collections.abc import Callable, Iterator
from typing import Any

from boto3.s3.transfer import TransferConfig
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

_MISSING = ("404", "NoSuchKey")
# One for each of a web process's threads.
_CONNECTIONS = 64


def _code_of(error: ClientError) -> Any:
    return error.response.get("Error", {}).get("Code")


@contextlib.contextmanager
def _as_os_errors(name: str) -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        is_missing = _code_of(error) in _MISSING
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
            max_pool_connections=_CONNECTIONS,
            s3={"addressing_style": "path"},
            # Not every compatible server knows the newer checksums.
            request_checksum_calculation="when_required",
        )
        super().__init__(
            client_config=config, transfer_config=TransferConfig(use_threads=False), **options
        )
        # For all threads. Each would otherwise make its own, which takes megabytes.
        self._shared = super().connection
        self._client = self._shared.meta.client

    @property
    def connection(self) -> Any:
        return self._shared

    def _place(self, name: str) -> dict[str, str]:
        return {"Bucket": self.bucket_name, "Key": name}

    def _open(self, name: str, mode: str = "rb") -> Any:
        ranges: Any = _Ranges(name, functools.partial(self._client.get_object, **self._place(name)))
        return File(ranges, name)

    def _save(self, name: str, content: Any) -> Any:
        with _as_os_errors(name):
            if content.size > self.transfer_config.multipart_threshold:
                return super()._save(name, content)
            # Most are small, and setting up a transfer would take longer than sending them.
            self._client.put_object(**self._place(name), Body=b"".join(content.chunks()))
            return name

    def size(self, name: str) -> Any:
        with _as_os_errors(name):
            return self._client.head_object(**self._place(name))["ContentLength"]

    def listdir(self, name: str) -> Any:
        with _as_os_errors(name):
            return super().listdir(name)

    def delete(self, name: str) -> None:
        with _as_os_errors(name):
            self._client.delete_object(**self._place(name))


class _Ranges(io.BufferedIOBase):
    """One request, from wherever reading begins, until the next seek."""

    def __init__(self, name: str, get: Callable[..., Any]) -> None:
        self._name, self._get, self._position = name, get, 0
        self._body: Any = None

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        if position != self._position:
            self._drop_body()
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        with _as_os_errors(self._name):
            self._body = self._body or self._rest()
            content: bytes = self._body.read(None if size is None or size < 0 else size)
        self._position += len(content)
        return content

    def _rest(self) -> Any:
        wanted = {"Range": f"bytes={self._position}-"} if self._position else {}
        try:
            return self._get(**wanted)["Body"]
        except ClientError as error:
            if _code_of(error) == "InvalidRange":
                return io.BytesIO()
            raise

    def close(self) -> None:
        self._drop_body()
        super().close()

    def _drop_body(self) -> None:
        if self._body:
            self._body.close()
        self._body = None
