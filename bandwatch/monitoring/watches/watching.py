"""Hold one result to the watches on its entry."""

import copy
from collections.abc import Collection
from datetime import datetime, timedelta

from django.db.models import QuerySet

from bandwatch.monitoring.emissions.log import Look
from bandwatch.monitoring.models import Condition, Source, Vigil, Watch
from bandwatch.monitoring.watches import episodes
from bandwatch.monitoring.watches.conditions import hits_of
from bandwatch.service.roles import may_read

# A result that seems older than a watch is news all the same if it is this recent by the clock,
# which may have been set back since.
RECENT = timedelta(seconds=30)
_MEMORY = ("setups", "learning_until", "learning_looks", "learned", "empty_looks")


def active_watches() -> QuerySet[Watch]:
    return Watch.objects.filter(is_active=True).select_related("owner")


def may_tell_of(watch: Watch, source: Source) -> bool:
    """An entry's roles may have been narrowed since the watch was made."""
    return may_read(watch.owner, source) if watch.owner else not source.roles


def watch_over(look: Look, setups: Collection[int], now: datetime) -> None:
    source, time = look.source, look.measurement.time
    watches = active_watches().filter(entry=source.entry or "", sensor__in=("", source.sensor))
    for watch in watches.exclude(condition=Condition.HEALTH):
        is_news = time >= watch.created or (now < watch.created and abs(now - time) < RECENT)
        if is_news and may_tell_of(watch, source):
            _judge(watch, look, setups)


def _judge(watch: Watch, look: Look, setups: Collection[int]) -> None:
    vigil, time = (
        Vigil.objects.get_or_create(watch=watch, source=look.source)[0],
        look.measurement.time,
    )
    before = {name: copy.copy(getattr(vigil, name)) for name in _MEMORY}
    if watch.threshold is not None and not watch.units:
        watch.units = look.findings[0].spectrum.scale.units
        watch.save(update_fields=("units",))
    ends = time + timedelta(seconds=watch.learning_seconds)
    if unseen := set(setups).difference(vigil.setups):
        vigil.setups, vigil.learning_until = [*vigil.setups, *unseen], ends
        # What it has learned stays known, but which carriers are steady is counted afresh.
        vigil.learning_looks, vigil.learned = 0, dict.fromkeys(vigil.learned, 0)
    # Any later end would have been set by a clock that was ahead.
    if vigil.learning_until and time < (until := min(vigil.learning_until, ends)):
        vigil.learning_until = until
        _learn(vigil, look)
    else:
        vigil.learning_until = None
        episodes.advance(watch, look, hits_of(watch, vigil, look))
    if changed := [name for name in _MEMORY if getattr(vigil, name) != before[name]]:
        vigil.save(update_fields=changed)


def _learn(vigil: Vigil, look: Look) -> None:
    vigil.learning_looks += 1
    for seen in look.seen:
        key = str(seen.emission.pk)
        vigil.learned[key] = vigil.learned.get(key, 0) + 1
