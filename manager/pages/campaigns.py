"""The list of campaigns, one with its sensors side by side, and the form."""

from typing import Any

from django.db.models import Max
from django.shortcuts import get_object_or_404
from django.utils import timezone
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from actions.wording import action_title
from bandwatch.monitoring.models import Setup
from bandwatch.service.roles import (
    ROLE_NAMES,
    OperatorsWrite,
    OwnersWrite,
    may_change,
    may_read,
    may_schedule,
)
from manager.models import Campaign, Sensor
from manager.pages.states import parts_of, progress_of
from manager.pages.wording import type_of
from manager.register import actions_in
from scheduler.models import TaskResult
from scheduler.pages.views import Page, page_of
from scheduler.pages.wording import plain_parameters

SIDE_BY_SIDE = 6
# What the form begins with. A copy gets no name and no times.
_COPIED = (
    "action",
    "parameters",
    "sensors",
    "tags",
    "upload",
    "interval",
    "continuous",
    "priority",
)
_OWN = ("name", "start", "stop")


class CampaignsPage(Page):
    template = "manager/campaigns.html"

    def get(self, request: Request) -> Response:
        wants_ended = request.query_params.get("ended") == "true"
        campaigns = Campaign.objects.filter(ended__isnull=not wants_ended)
        page = page_of(request, campaigns.order_by("-is_active", "-pk"))
        return self.show(
            page=page,
            rows=progress_of(page, timezone.now()),
            wants_ended=wants_ended,
            may_schedule=may_schedule(request.user),
        )


class CampaignPage(Page):
    template = "manager/campaign.html"

    def get(self, request: Request, name: str) -> Response:
        campaign, now = get_object_or_404(Campaign, name=name), timezone.now()
        asked, assignments = request.query_params, campaign.assignments
        named = assignments.filter(
            sensor__name__icontains=asked.get("search", "").replace("\0", "")
        )
        in_order = named.order_by("-is_wanted", "sensor__name")
        keys = [each.pk for each in in_order if asked.get("state", "") in ("", each.state(now))]
        page = page_of(request, keys, SIDE_BY_SIDE)
        shown = in_order.filter(pk__in=list(page)).select_related("sensor", "entry")
        parts = parts_of(shown, request.user, now)
        entries = [each.assignment.entry for each in parts]
        results = TaskResult.objects.filter(entry__in=entries).order_by().values_list("entry")
        latest = dict(results.annotate(Max("task_id")))
        setups = Setup.objects.filter(
            source__entry=name, source__sensor__in=[each.sensor for each in entries]
        )
        (progress,) = progress_of([campaign], now)
        kind = type_of(campaign.action, assignments.all())
        return self.show(
            campaign=campaign,
            action_title=action_title(campaign.action, kind),
            parameters=plain_parameters(kind, campaign.parameters),
            progress=progress,
            asked=asked,
            total=progress.sensors.total(),
            page=page,
            panels=[
                (part, part.assignment.sensor.is_online(now), latest.get(entry.pk))
                for part, entry in zip(parts, entries, strict=True)
            ],
            with_spectra=set(setups.values_list("source__sensor", flat=True)),
            may_read=may_read(request.user, campaign),
            may_schedule=may_schedule(request.user),
        )


class EditorPage(Page):
    """For a new campaign, a `copy` of one, or changes to one."""

    template = "manager/editor.html"

    def get(self, request: Request, name: str = "") -> Response:
        if not may_schedule(request.user):
            raise PermissionDenied(OperatorsWrite.message)
        asked = request.query_params
        if name:
            campaign = get_object_or_404(Campaign, name=name, ended=None)
            if not may_change(request.user, campaign):
                raise PermissionDenied(OwnersWrite.message)
            values = _values(campaign, *_COPIED, *_OWN)
        elif original := asked.get("copy", "").replace("\0", ""):
            values = _values(get_object_or_404(Campaign, name=original), *_COPIED)
        else:
            values = {"sensors": asked.getlist("sensor")}
        members = Sensor.members().values_list("name", "tags", "description__summary")
        sensors = [
            {
                "name": sensor,
                "tags": tags,
                "actions": [each["name"] for each in actions_in(summary)],
            }
            for sensor, tags, summary in members
        ]
        names = {each["name"] for each in sensors}
        tags = {tag for each in sensors for tag in each["tags"]}
        return self.show(
            name=name,
            form={"values": values, "sensors": sensors},
            # One that has gone stays in a campaign until somebody takes it out.
            names=sorted(names.union(values["sensors"] if name else ())),
            tags=sorted(tags.union(values.get("tags", ()))),
            roles=ROLE_NAMES,
        )


def _values(campaign: Campaign, *names: str) -> dict[str, Any]:
    return {name: getattr(campaign, name) for name in names} | {"roles": campaign.role_list}
