"""What the pages offer to choose from."""

from collections import Counter
from typing import Any

from django.db.models import QuerySet

from bandwatch.documents.quantities import format_hertz
from bandwatch.monitoring.history.choosing import MOST_SETUPS
from bandwatch.monitoring.models import Setup, Source, Summary
from bandwatch.monitoring.spectrum import Scale

_LATEST_SUMMARIES = 100


def busy_entries(user: Any) -> Counter[str]:
    """How many of the latest spectra each entry has."""
    latest = Summary.objects.filter(setup__source__in=Source.readable(user)).order_by("-pk")
    names = latest.values_list("setup__source__entry", flat=True)[:_LATEST_SUMMARIES]
    return Counter(filter(None, names))


def entry_to_show(busy: Counter[str]) -> str | None:
    """The first by name of the busiest, so that a picture does not flit from one to another."""
    most = max(busy.values(), default=0)
    return min((name for name, count in busy.items() if count > most / 3), default=None)


def names_in(sources: QuerySet[Source]) -> dict[str, list[str]]:
    """`sensors` is empty on a sensor."""
    pairs = list(sources.values_list("entry", "sensor"))
    return {
        "entries": sorted({entry for entry, _ in pairs if entry}),
        "sensors": sorted({sensor for _, sensor in pairs if sensor}),
    }


def setups_of(sources: QuerySet[Source]) -> list[tuple[Setup, str]]:
    """The latest first, each with what sets it apart from the rest."""
    setups = list(Setup.objects.filter(source__in=sources).order_by("-last")[:MOST_SETUPS])
    facts = [_facts(each.scale) for each in setups]
    differing = [
        key
        for key in dict.fromkeys(key for each in facts for key in each)
        if len({each.get(key) for each in facts}) > 1
    ]
    return [
        (setup, ", ".join(own[key] for key in differing if key in own))
        for setup, own in zip(setups, facts, strict=True)
    ]


def _facts(scale: Scale) -> dict[str, str]:
    resolution = format_hertz(float(f"{scale.resolution_bandwidth:.3g}"))
    return {
        "span": " to ".join(format_hertz(float(f"{end:.5g}")) for end in (scale.low, scale.high)),
        "plane": " at the ".join(filter(None, (scale.units, scale.reference))),
        "resolution": f"{resolution} resolution",
        "detector": f"{scale.detector} detector",
        **{key: f"{key.replace('_', ' ')} {value}" for key, value in scale.settings.items()},
    }
