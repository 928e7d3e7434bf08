"""A misspelt key in a query. Ignored, it would give the answer to another question.

Refusing it would break requests that have always been answered. So a key that can mean only one
thing is taken for that, any other is ignored, and the reply says which.
"""

from collections.abc import Collection
from difflib import get_close_matches

from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.urls import is_valid_path
from rest_framework import status
from rest_framework.filters import OrderingFilter, SearchFilter
from rest_framework.mixins import ListModelMixin

from bandwatch.documents.model import did_you_mean, fold
from bandwatch.service.http.middleware import Handler

HEADER = "Bandwatch-Query-Warning"
MOST_KEYS = 20
_MAX_HEADER_LENGTH = 1000
# `start_after` is this like `started_after`. `started_at` and `task_id` are less like any filter.
_SURE_LIKENESS = 0.9


def mend_near_misses(get_response: Handler) -> Handler:
    def answer(request: HttpRequest, query: QueryDict, warnings: list[str]) -> HttpResponseBase:
        vars(request).update(GET=query, query_warnings=warnings)
        response = get_response(request)
        response[HEADER] = " ".join(warnings)[:_MAX_HEADER_LENGTH]
        return response

    def middleware(request: HttpRequest) -> HttpResponseBase:
        given = request.GET
        known = _keys_of_route(request) if given and request.method in ("GET", "HEAD") else ()
        strays = [key for key in given if key not in known][:MOST_KEYS]
        hints = {key: hint for key in strays if (hint := did_you_mean(key, known))}
        if not hints:
            return get_response(request)
        ignored = {key: f"Ignored {key[:60]!a}{hint}" for key, hint in hints.items()}
        mended, taken = given.copy(), {}
        for key in hints:
            if (meant := _surely_meant(key, known)) and meant not in mended:
                mended.setlist(meant, given.getlist(key))
                del mended[key]
                taken[key] = f"Took {key[:60]!a} for {meant!a}."
        if taken:
            response = answer(request, mended, [*(ignored | taken).values()])
            if response.status_code != status.HTTP_400_BAD_REQUEST:
                return response
        return answer(request, given, [*ignored.values()])

    return middleware


def query_warnings(request: object) -> list[str]:
    return getattr(request, "query_warnings", [])


def _surely_meant(key: str, known: Collection[str]) -> str | None:
    by_folded = {fold(name): name for name in known}
    close = get_close_matches(fold(key)[:60], by_folded, cutoff=_SURE_LIKENESS)
    return by_folded[close[0]] if len(close) == 1 else None


def _keys_of_route(request: HttpRequest) -> list[str]:
    """A view lists in `query_keys` those that it reads by itself."""
    route = is_valid_path(request.path_info)
    if (view := getattr(route and route.func, "cls", None)) is None:
        return []
    keys = [*getattr(view, "query_keys", ())]
    keys += getattr(getattr(view, "filterset_class", None), "base_filters", ())
    if issubclass(view, ListModelMixin):
        keys += "limit", "offset"
    for kind, key in ((SearchFilter, "search"), (OrderingFilter, "ordering")):
        if any(issubclass(backend, kind) for backend in getattr(view, "filter_backends", ())):
            keys.append(key)
    return keys
