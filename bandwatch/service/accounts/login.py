"""Logging in with a password, slowed down for those who guess."""

import hashlib
import logging
import threading
from typing import Any

from django.contrib.auth import views
from django.core.cache import BaseCache, caches
from django.http import HttpRequest, HttpResponse

from bandwatch.service import current
from bandwatch.service.disk import BALLAST_BYTES, free_bytes

log = logging.getLogger(__name__)

WINDOW_S = 300
# Not by user name alone, or a stranger could lock its owner out.
MAX_PER_NAME_AND_ADDRESS, MAX_PER_ADDRESS = 5, 20
_counting = threading.Lock()


class LoginView(views.LoginView):
    template_name = "pages/login.html"

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        address, name = request.META.get("REMOTE_ADDR", ""), request.POST.get("username", "")
        limits = {
            _key(address, name.strip()): MAX_PER_NAME_AND_ADDRESS,
            _key(address): MAX_PER_ADDRESS,
        }
        if not _count_attempt(limits):
            context = self.get_context_data(form=None, throttled_minutes=WINDOW_S // 60)
            return self.render_to_response(context, status=429, headers={"Retry-After": WINDOW_S})
        response = super().post(request, *args, **kwargs)
        if response.has_header("Location"):
            _forgive(limits)
        else:
            log.warning("A login as %r from %s failed", name[:150], address)
        return response


def _counts() -> BaseCache:
    is_tight = free_bytes(current.options().folders.run) < 2 * BALLAST_BYTES
    return caches["memory" if is_tight else "default"]


def _key(*parts: str) -> str:
    return f"login-{hashlib.sha256(repr(parts).encode()).hexdigest()}"


def _count_attempt(limits: dict[str, int]) -> bool:
    """Before the password is checked, so that attempts made in parallel count too."""
    cache = _counts()
    with _counting:
        counts = {key: cache.get(key, 0) for key in limits}
        if any(counts[key] >= limit for key, limit in limits.items()):
            return False
        cache.set_many({key: count + 1 for key, count in counts.items()}, WINDOW_S)
    return True


def _forgive(limits: dict[str, int]) -> None:
    cache, (by_name, by_address) = _counts(), limits
    with _counting:
        cache.delete(by_name)
        cache.set(by_address, max(cache.get(by_address, 0) - 1, 0), WINDOW_S)
