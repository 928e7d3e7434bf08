"""An entry's results, in pages that a poor link can carry."""

from collections.abc import Iterator
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, NamedTuple

from bandwatch.client.connection import Connection, segment
from bandwatch.client.errors import BrokenReplyError, RefusedError, understanding
from bandwatch.client.records import Result

# In results. One may be 1 kB or 1 MB, so the first page is short and tells which.
FIRST_PAGE, LONGEST_PAGE = 10, 100
# Pages may overlap by one, and must still get on.
_SHORTEST_PAGE = 2
_PAGE_BYTES = 1_000_000


class _Page(NamedTuple):
    results: list[Result]
    # Of all pages.
    total: int = 0
    has_more: bool = False
    size: int = 0


@dataclass(frozen=True)
class Listing:
    connection: Connection
    entry: str
    metadata: bool = True

    def one(self, task_id: int) -> Result:
        row = self.connection.json("GET", f"{self._path}{task_id}/", self._query())
        with understanding(self.connection.url):
            return Result.model_validate(row | {"entry": self.entry})

    def latest(self, count: int) -> list[Result]:
        return self._page(ordering="-task_id", limit=count).results

    def any_in_progress(self) -> bool:
        found = self._page(search="in-progress", ordering="-task_id", limit=1).results
        return any(not result.is_finished for result in found)

    def since(self, first: int) -> Iterator[Result]:
        """By id, so that a deletion between two pages hides no result.

        scos-sensor has no such filter, and shows it by what it sends. There a page counts only
        if it reaches back to what has been seen.
        """
        offset, limit, longest = 0, FIRST_PAGE, LONGEST_PAGE
        while True:
            try:
                page = self._page(limit=limit, offset=offset, task_id_min=first)
            except BrokenReplyError:
                if limit == _SHORTEST_PAGE:
                    raise
                limit = longest = max(limit // 4, _SHORTEST_PAGE)
                continue
            results = page.results
            if offset and not (results and results[0].task_id <= first):
                offset = max(offset - limit, 0)
                continue
            yield from (result for result in results if result.task_id >= first)
            if not (page.has_more and results):
                return
            if results[-1].task_id < first:
                offset = max(offset + len(results) - 1, self._offset_before(first))
            elif offset or results[0].task_id < first:
                offset += len(results) - 1
            first = max(first, results[-1].task_id + 1)
            limit = max(min(_PAGE_BYTES * len(results) // page.size, longest), _SHORTEST_PAGE)

    def _offset_before(self, task_id: int) -> int:
        """Counted from the end, since no more results can follow than there are ids."""
        page = self._page(ordering="-task_id", limit=1)
        following = page.results[0].task_id - task_id + 1 if page.results else 0
        return page.total - max(following, 0) - 1

    def _page(self, **query: Any) -> _Page:
        try:
            reply = self.connection.request("GET", self._path, self._query(**query))
        except RefusedError as refusal:
            if refusal.status != HTTPStatus.NOT_FOUND:
                raise
            # scos-sensor says 404 of an entry that merely has no results.
            self.connection.request("GET", f"schedule/{segment(self.entry)}/")
            return _Page([])
        with understanding(self.connection.url):
            page = reply.json()
            rows = [Result.model_validate(row | {"entry": self.entry}) for row in page["results"]]
            return _Page(rows, int(page["count"]), bool(page["next"]), len(reply.content))

    def _query(self, **query: Any) -> dict[str, Any]:
        return query if self.metadata else query | {"metadata": "false"}

    @property
    def _path(self) -> str:
        return f"tasks/completed/{segment(self.entry)}/"
