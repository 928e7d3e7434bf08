"""What a `health` watch on the fleet is told of."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q

from bandwatch.monitoring.models import Source
from bandwatch.monitoring.spectrum import OVERLOAD
from bandwatch.monitoring.watches.health import Trouble
from manager.models import Assignment, Sensor


def troubles(now: datetime) -> Iterator[Trouble]:
    for sensor in Sensor.members().only(
        "name", "membership", "last_seen", "online_until", "troubles"
    ):
        if not sensor.is_online(now):
            since = f"{sensor.last_seen:%Y-%m-%d %H:%M:%S} UTC"
            yield Trouble("silence", f"{sensor} has been silent since {since}", sensor.name)
        for kind, detail in sensor.troubles.items():
            yield Trouble(kind, f"{sensor}, {kind}: {detail}", sensor.name)
    is_troubled = Q(is_overloaded=True) | ~Q(failure="") | ~Q(refusal="")
    for each in Assignment.objects.filter(is_troubled, is_wanted=True).select_related("entry"):
        name, on = each.entry.name, each.entry.sensor
        details = {
            OVERLOAD: each.is_overloaded and f"{on} is overloaded in {name}",
            "failures": each.failure and f"The tasks of {name} are failing on {on}: {each.failure}",
            "refusal": each.refusal and f"{on} refuses {name}: {each.refusal}",
        }
        for source in Source.objects.filter(entry=name, sensor=on):
            yield from (
                Trouble(kind, str(text), on, source) for kind, text in details.items() if text
            )
