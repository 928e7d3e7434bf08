"""Where the recordings are kept: in a folder of the home, or in a bucket."""

import importlib.util
import os
import tempfile
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import FileSystemStorage

from bandwatch.documents.files import sync_directory
from manager.options import ManagerOptions


def storage_settings(options: ManagerOptions) -> dict[str, Any]:
    folder = {
        "BACKEND": "manager.storage.DurableFolder",
        "OPTIONS": {"location": options.folders.recordings},
    }
    return {
        "recordings": _bucket(options.storage_url) if options.storage_url else folder,
        "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
    }


def _bucket(url: str) -> dict[str, Any]:
    if not all(map(importlib.util.find_spec, ("boto3", "storages"))):
        raise ImproperlyConfigured(
            "BANDWATCH_STORAGE_URL needs boto3 and django-storages; install bandwatch[s3]"
        )
    parts = urlsplit(url)
    return {
        "BACKEND": "manager.bucket.Bucket",
        "OPTIONS": {
            "endpoint_url": f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}",
            "access_key": unquote(parts.username or ""),
            "secret_key": unquote(parts.password or ""),
            "bucket_name": parts.path.strip("/"),
            "region_name": parse_qs(parts.query).get("region", ["us-east-1"])[0],
        },
    }


class DurableFolder(FileSystemStorage):
    """A sensor may delete what it has been told has arrived, so that must survive a power cut."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: Any) -> str:
        path = Path(self.path(name))
        if made := list(takewhile(lambda folder: not folder.exists(), path.parents)):
            path.parent.mkdir(parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".")
        try:
            with open(handle, "wb") as file:
                file.writelines(content.chunks())
                file.flush()
                os.fsync(handle)
            os.replace(draft, path)
        except BaseException:
            Path(draft).unlink(missing_ok=True)
            raise
        for changed in (path, *made):
            sync_directory(changed.parent)
        return name
