"""Django's cache in Redis, which people can do without while Redis is away."""

import functools
from collections.abc import Callable
from typing import Any

from django.core.cache import caches
from django.core.cache.backends.redis import RedisCache
from redis import RedisError


def _or_in_memory(shared: Callable[..., Any]) -> Any:
    @functools.wraps(shared)
    def either(cache: RedisCache, *arguments: Any, **options: Any) -> Any:
        try:
            return shared(cache, *arguments, **options)
        except RedisError:
            return getattr(caches["memory"], shared.__name__)(*arguments, **options)

    return either


class SharedCache(RedisCache):
    """Meanwhile each process keeps its own, so that guesses at a password are still counted."""

    get = _or_in_memory(RedisCache.get)
    has_key = _or_in_memory(RedisCache.has_key)
    set = _or_in_memory(RedisCache.set)
    set_many = _or_in_memory(RedisCache.set_many)
    delete = _or_in_memory(RedisCache.delete)
