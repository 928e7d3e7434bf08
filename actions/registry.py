"""Every action type: ours, and those of the `bandwatch.actions` entry-point group."""

import functools
import logging
from importlib.metadata import entry_points

from actions import (
    channel_statistics,
    frequency_domain_detection,
    iq,
    monitor_sigan,
    occupancy,
    receiver_cal,
    swept_tuned,
    sync_gps,
    time_domain_detection,
    triggered_iq,
    y_factor_cal,
)
from actions.action_type import ActionType
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import did_you_mean, fold

log = logging.getLogger(__name__)

BUILT_IN = (
    iq.ACTION_TYPE,
    time_domain_detection.ACTION_TYPE,
    frequency_domain_detection.ACTION_TYPE,
    swept_tuned.ACTION_TYPE,
    channel_statistics.ACTION_TYPE,
    y_factor_cal.ACTION_TYPE,
    receiver_cal.ACTION_TYPE,
    occupancy.ACTION_TYPE,
    triggered_iq.ACTION_TYPE,
    monitor_sigan.ACTION_TYPE,
    sync_gps.ACTION_TYPE,
)


@functools.cache
def action_types() -> dict[str, ActionType]:
    """A plugin that does not load is logged and left out, so that it cannot stop the sensor."""
    found = {each.name: each for each in BUILT_IN}
    for entry in entry_points(group="bandwatch.actions"):
        try:
            plugin = entry.load()
        except Exception:
            log.exception("The action type %s does not load", entry.value)
            continue
        if isinstance(plugin, ActionType) and plugin.name not in found:
            found[plugin.name] = plugin
        else:
            log.error("%s is not an ActionType with a name of its own", entry.value)
    return found


def find_type(name: object) -> ActionType:
    by_name = {n: each for each in action_types().values() for n in (each.name, *each.aliases)}
    for known, action_type in by_name.items():
        if fold(known) == fold(name):
            return action_type
    hint = did_you_mean(name, by_name) or f"; the types are {', '.join(action_types())}"
    raise InvalidInputError.about(str(name)[:60], f"no such action type{hint}")
