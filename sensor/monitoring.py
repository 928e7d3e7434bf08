"""This sensor, as `bandwatch.monitoring.project` asks about it."""

from collections.abc import Mapping, Sequence
from typing import Any

from actions.wording import action_title
from bandwatch.monitoring.models import Source
from bandwatch.monitoring.project import Site
from bandwatch.version import VERSION
from capabilities import current
from scheduler.monitored import MonitoredResults
from scheduler.worker.tuning import check_tunable, is_tunable


class ThisSensor(MonitoredResults):
    def follow_up_actions(self) -> Mapping[str, str]:
        actions = current.snapshot().configuration.actions
        return {a.name: action_title(a.name, a.type) for a in actions.values() if is_tunable(a)}

    def check_follow_up(self, action: str, parameters: Mapping[str, Any]) -> None:
        check_tunable(current.snapshot().configuration.action(action), parameters)

    def notification_targets(self) -> Mapping[str, Sequence[str]]:
        return current.snapshot().configuration.targets

    def site(self, source: Source) -> Site:
        sensor = current.snapshot()
        position, radio, antenna = sensor.position, sensor.hardware.radio, sensor.definition.antenna
        facts = {
            "Place": position and position.description,
            "Radio": radio and " ".join(filter(None, (radio.model, radio.serial))),
            "Software": f"Bandwatch {VERSION}",
        }
        return Site(
            name=self.site_name(),
            latitude=position.latitude if position else None,
            longitude=position.longitude if position else None,
            antenna=(antenna and (antenna.antenna_spec.model or antenna.type)) or "",
            facts={heading: text for heading, text in facts.items() if text},
        )

    def site_name(self) -> str:
        return current.snapshot().definition.name
