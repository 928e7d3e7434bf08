"""The manager, as `bandwatch.monitoring.project` asks about it."""

import contextlib
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from actions.wording import action_title
from bandwatch.documents.errors import FileError, InvalidInputError
from bandwatch.monitoring.models import Source
from bandwatch.monitoring.project import Site
from bandwatch.monitoring.targets import TARGETS_NAME, Targets, read_targets
from capabilities.home import find_file
from manager import checking
from manager.models import Description, Sensor
from manager.options import options
from scheduler.monitored import MonitoredResults
from scheduler.worker.tuning import check_tunable, is_tunable

log = logging.getLogger(__name__)

# Whose actions a form offers.
SAMPLED_SENSORS = 20
_last_good: dict[str, Targets] = {}


class Fleet(MonitoredResults):
    def follow_up_actions(self) -> Mapping[str, str]:
        described = Description.objects.values_list("content", flat=True)[:SAMPLED_SENSORS]
        actions = (
            action for each in described for action in checking.equipment_of(each).actions.values()
        )
        return {a.name: action_title(a.name, a.type) for a in actions if is_tunable(a)}

    def check_follow_up(self, action: str, parameters: Mapping[str, Any]) -> None:
        """By the first sensor that has the action. Another may still refuse it."""
        for description in Description.objects.values_list("content", flat=True).iterator(20):
            if chosen := checking.equipment_of(description).actions.get(action):
                return check_tunable(chosen, parameters)
        raise InvalidInputError.about("action", f"no sensor has the action {action[:100]!r}")

    def notification_targets(self) -> Mapping[str, Sequence[str]]:
        """A file with a fault in it cancels no message: its last good version stays in force."""
        path = find_file(options().folders.configs / TARGETS_NAME)
        try:
            _last_good[str(path)] = read_targets(path) if path.exists() else {}
        except FileError as error:
            log.error("%s", error)
        return _last_good.get(str(path), {})

    def site(self, source: Source) -> Site:
        sensor = Sensor.objects.select_related("description").filter(name=source.sensor).first()
        if sensor is None:
            return Site(self.site_name())
        summary = sensor.description.summary
        facts = {
            "Place": _text(sensor.status, "location", "description"),
            "Radio": _text(summary, "radio", "model"),
            "Software": f"Bandwatch {sensor.version}",
        }
        antenna = _text(summary, "sensor", "antenna", "antenna_spec", "model") or _text(
            summary, "sensor", "antenna", "type"
        )
        return Site(
            sensor.name,
            sensor.latitude,
            sensor.longitude,
            antenna,
            {k: v for k, v in facts.items() if v},
        )

    def site_name(self) -> str:
        return f"Manager on {options().fqdn}"


def _text(tree: Any, *keys: str) -> str:
    """From whatever a sensor has sent."""
    with contextlib.suppress(KeyError, TypeError):
        for key in keys:
            tree = tree[key]
        return tree[:200] if isinstance(tree, str) else ""
    return ""
