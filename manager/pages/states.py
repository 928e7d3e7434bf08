"""How far the sensors have got with campaigns."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Count, Sum

from bandwatch.service.roles import may_read
from manager.models import Assignment, Campaign
from manager.models.campaigns import State

# All that `Assignment.state` goes by.
_DECIDING = ("campaign_id", "is_wanted", "revision", "refusal", "failure", "is_active")
_COUNTS = ("received", "backlog", "lost", "lost_samples", "rejected")


class Part(NamedTuple):
    """One sensor's in one campaign."""

    assignment: Assignment
    state: State
    is_readable: bool

    @property
    def is_kept_on_the_sensor(self) -> bool:
        campaign = self.assignment.campaign
        return campaign is not None and campaign.upload == Campaign.Upload.NONE


@dataclass(frozen=True)
class Progress:
    """Of one campaign, over all its sensors."""

    campaign: Campaign
    sensors: Counter[State] = field(default_factory=Counter)
    totals: Counter[str] = field(default_factory=Counter)

    @property
    def states(self) -> list[tuple[State, int]]:
        return [(state, self.sensors[state]) for state in State if self.sensors[state]]

    @property
    def losses(self) -> int:
        return self.totals["lost"] + self.totals["lost_samples"] + self.totals["rejected"]

    @property
    def has_finished(self) -> bool:
        """On every sensor that has taken it."""
        return set(self.sensors) - {State.WITHDRAWN, State.REFUSED} == {State.FINISHED}


def parts_of(assignments: Iterable[Assignment], user: Any, now: datetime) -> list[Part]:
    return [Part(each, each.state(now), may_read(user, each.entry)) for each in assignments]


def progress_of(campaigns: Iterable[Campaign], now: datetime) -> list[Progress]:
    """In one query, in which the sensors that stand alike are one row."""
    found = {each.pk: Progress(each) for each in campaigns}
    groups: Any = Assignment.objects.filter(campaign__in=found).order_by().values(*_DECIDING)
    for group in groups.annotate(*(Sum(name) for name in _COUNTS), sensors=Count("pk")):
        progress = found[group["campaign_id"]]
        typical = Assignment(**{name: group[name] for name in _DECIDING})
        typical.campaign = progress.campaign
        progress.sensors[typical.state(now)] += group["sensors"]
        progress.totals.update({name: group[f"{name}__sum"] for name in _COUNTS})
    return list(found.values())
