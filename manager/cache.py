"""Django's cache in Redis, which people can do without while Redis is away."""

import contextlib
from typing import Any

from django.core.cache.backends.redis import RedisCache
from redis import RedisError


class SharedCache(RedisCache):
    """It fails as the cache in a folder does on a full disk, which its users allow for."""

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        with contextlib.suppress(RedisError):
            return super().get(key, default, version)
        return default

    def has_key(self, key: Any, version: int | None = None) -> bool:
        return self.get(key, version=version) is not None

    def set(self, *arguments: Any, **options: Any) -> None:
        try:
            super().set(*arguments, **options)
        except RedisError as error:
            raise OSError(str(error)) from error

    def delete(self, key: Any, version: int | None = None) -> bool:
        with contextlib.suppress(RedisError):
            return super().delete(key, version)
        return False
