"""Sensors join, are tagged, and go."""

import json
import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction

from bandwatch import protocol
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import format_time
from bandwatch.service.audit import events
from manager import campaigns
from manager.models import Description, Invitation, Sensor
from manager.models.sensors import digest_of, new_revision
from manager.options import options

# For which a code is valid.
DEFAULT_HOURS, MOST_HOURS = 24, 24 * 90
_OF_AN_ACTION = ("name", "summary", "type", "available", "unavailable_reason")


@transaction.atomic
def invite(name: str, tags: Sequence[str], expires: datetime, actor: object) -> str:
    """The code. It replaces any earlier one for that name, and is stored only as its hash."""
    code = secrets.token_hex(16)
    campaigns.lock_fleet()
    if twin := Sensor.objects.filter(name__iexact=name).exclude(name=name).first():
        raise InvalidInputError.about("name", f"differs only in letter case from the sensor {twin}")
    Invitation.objects.filter(name__iexact=name).delete()
    Invitation.objects.create(
        name=name, tags=list(tags), expires=expires, code_digest=digest_of(code)
    )
    events.record(actor, f"invited the sensor {name}")
    return code


@transaction.atomic
def admit(joining: protocol.Joining, now: datetime) -> Sensor:
    """A name that is known keeps its identifier and its results, and gets the new credential."""
    digest, code = digest_of(joining.credential), digest_of(joining.code.lower())
    campaigns.lock_fleet()
    invitation = Invitation.objects.filter(code_digest=code).first()
    if invitation is None or invitation.used_by not in ("", digest):
        raise InvalidInputError.about("code", "it is not valid, or has been used")
    if invitation.expires <= now:
        raise InvalidInputError.about("code", f"it expired at {format_time(invitation.expires)}")
    if invitation.used_by:
        return Sensor.objects.get(name=invitation.name)
    if Sensor.objects.filter(credential_digest=digest).exists():
        raise InvalidInputError.about("credential", "it must be a new one")
    invitation.used_by = digest
    invitation.save()
    fresh = {"credential_digest": digest, "membership": Sensor.Membership.JOINED, **seen_at(now)}
    tagged = {"tags": invitation.tags} if invitation.tags else {}
    sensor, _ = Sensor.objects.update_or_create(fresh | tagged, name=invitation.name)
    describe(sensor, joining.description, "")
    campaigns.assign_to(sensor)
    events.record(f"the sensor {sensor}", "joined")
    return sensor


def seen_at(now: datetime, slowness: float = 1) -> dict[str, Any]:
    return {
        "last_seen": now,
        "online_until": now + timedelta(seconds=options().silence_s * slowness),
    }


def describe(sensor: Sensor, description: protocol.Description, digest: str) -> None:
    capabilities = description.capabilities
    actions = [{key: each.get(key) for key in _OF_AN_ACTION} for each in actions_in(capabilities)]
    summary = {
        "sensor": capabilities.get("sensor"),
        "radio": capabilities.get("radio"),
        "actions": actions,
    }
    content = description.model_dump(mode="json")
    fields = {"digest": digest, "likeness": _likeness(content), "content": content}
    Description.objects.update_or_create(fields | {"summary": summary}, sensor=sensor)


def _likeness(content: dict[str, Any]) -> str:
    """Of all that `checking` goes by."""
    actions, radio = actions_in(content["capabilities"]), content["capabilities"].get("radio")
    ranges = radio | {"serial": None} if isinstance(radio, dict) else None
    return digest_of(json.dumps([actions, ranges, content["action_values"], content["rotator"]]))


def actions_in(capabilities: dict[str, Any]) -> list[dict[str, Any]]:
    """Whatever a sensor has sent."""
    listed = capabilities.get("actions")
    return (
        [each for each in listed if isinstance(each, dict) and isinstance(each.get("name"), str)]
        if isinstance(listed, list)
        else []
    )


@transaction.atomic
def change(sensor: Sensor, actor: object, done: str, **changes: Any) -> None:
    campaigns.lock_fleet()
    sensor.refresh_from_db(fields=("tags", "membership"))
    vars(sensor).update(changes, revision=new_revision())
    sensor.save(update_fields=[*changes, "revision"])
    campaigns.assign_to(sensor)
    events.record(actor, done)
