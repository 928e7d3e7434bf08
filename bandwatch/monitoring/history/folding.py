"""Gather the roots of a time that has passed under one new summary, so that a query reads few."""

import contextlib
from collections import Counter, defaultdict
from datetime import datetime

from django.db.models import F

from bandwatch.monitoring.history import grains, pooling, storing, tiles
from bandwatch.monitoring.history.tiles import Kind, Piece, ThinnedError
from bandwatch.monitoring.models import Setup, Summary
from bandwatch.service.database import unsynced_transaction

# With fewer, a summary would be larger than its parts.
FEWEST_RESULTS, FEWEST_PARTS = 16, 2
_IDS_AT_ONCE = 500


def fold_all(now: datetime) -> None:
    for setup in Setup.objects.filter(needs_folding=True).select_related("source"):
        with contextlib.suppress(ThinnedError):
            fold(setup, min(now, setup.last))
            # Unless a spectrum has arrived meanwhile.
            with unsynced_transaction():
                unchanged = Setup.objects.filter(pk=setup.pk, source__looks=setup.source.looks)
                unchanged.update(needs_folding=False)


def fold(setup: Setup, until: datetime) -> None:
    roots = list(setup.summaries.filter(parent=None))
    for grain in grains.GRAINS:
        groups, ended = defaultdict(list), grains.floor(until, grain)
        for root in roots:
            groups[root.quality, grains.floor(root.first, grain), root.grain < grain].append(root)
        roots = []
        for (_, start, is_finer), parts in groups.items():
            is_worth_it = len(parts) >= FEWEST_PARTS and _results(parts) >= FEWEST_RESULTS
            if is_finer and is_worth_it and start < ended:
                roots.append(_summarise(setup, grain, parts))
            else:
                roots += parts


def _results(parts: list[Summary]) -> int:
    return sum(part.results for part in parts)


def _summarise(setup: Setup, grain: int, parts: list[Summary]) -> Summary:
    pieces, made = [Piece(part.pk, not part.grain) for part in parts], []
    for first in range(0, setup.scale.points, tiles.POINTS):
        points = slice(first, min(first + tiles.POINTS, setup.scale.points))
        numbers = pooling.pool(tiles.read(pieces, setup.scale, tuple(Kind), points))
        made += tiles.cut(numbers, first, is_one_spectrum=False)
    summary = Summary(
        setup=setup,
        part_count=len(parts),
        grain=grain,
        quality=parts[0].quality,
        first=min(part.first for part in parts),
        last=max(part.last for part in parts),
        results=_results(parts),
        warnings=dict(sum((Counter(part.warnings) for part in parts), Counter())),
        oldest_calibration=min(filter(None, (p.oldest_calibration for p in parts)), default=None),
        newest_calibration=max(filter(None, (p.newest_calibration for p in parts)), default=None),
        size=tiles.size_of(made),
    )
    with unsynced_transaction():
        if not Setup.objects.filter(pk=setup.pk).update(size=F("size") + summary.size):
            raise ThinnedError
        summary.save()
        for offset in range(0, len(parts), _IDS_AT_ONCE):
            ids = [part.pk for part in parts[offset : offset + _IDS_AT_ONCE]]
            # Another worker may have got there first.
            if Summary.objects.filter(pk__in=ids, parent=None).update(parent=summary) < len(ids):
                raise ThinnedError
        storing.attach(made, summary)
    return summary
