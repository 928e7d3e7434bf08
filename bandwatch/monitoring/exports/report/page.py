"""Gather the parts of a report, and fill its template."""

import math
from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string

from bandwatch.monitoring.emissions.listing import State
from bandwatch.monitoring.exports.doubts import warnings_about
from bandwatch.monitoring.exports.report import figures, pictures, words
from bandwatch.monitoring.exports.report.coverage import Coverage, coverage_of
from bandwatch.monitoring.exports.report.heard import Heard, heard_in, stations_in
from bandwatch.monitoring.history.choosing import Choice
from bandwatch.monitoring.history.reading import (
    STREAMED,
    Circumstances,
    History,
    Question,
    count_results,
)
from bandwatch.monitoring.models import Alert, Setup, Station
from bandwatch.monitoring.project import Site, project
from bandwatch.monitoring.spectrum import Values

Context = dict[str, Any]
# Of each table. The report says how many more there are.
MOST_ROWS, MOST_OUTAGES = 200, 20
_STATISTICS = ("minimum", "median", "maximum")


def render_report(
    setup: Setup,
    choice: Choice,
    question: Question,
    readable_alerts: QuerySet[Alert],
    base_url: str,
    now: datetime,
) -> str:
    whole = History(setup, replace(question, statistics=_STATISTICS), STREAMED)
    series = {name: rows[0] for name, rows in whole.series().items()}
    site, coverage = project().site(setup.source), coverage_of(whole, now)
    circumstances, left_out = whole.circumstances(), whole.left_out()
    others = _counts_of_other_setups(whole, choice)
    is_wider = bool(left_out) or any(others.values())
    heard = heard_in(whole, None if is_wider else series["maximum"])
    context = {
        "site": site.name,
        "entry": setup.source.entry,
        "start": words.moment(whole.period.start),
        "stop": words.moment(whole.period.stop),
        "made": words.moment(now),
        "band": words.band(*whole.frequencies[[0, -1]]),
        "sensor": _sensor(site),
        "measurement": _measurement(whole, circumstances),
        "coverage": _coverage(coverage),
        "warnings": _warnings(whole, choice, circumstances, left_out),
        "other_setups": [_other_setup(*each) for each in choice.others],
        "figures": _figures(whole, series, coverage),
        "emissions": _emissions(
            heard, _results_among(others | {setup: coverage.results + left_out})
        )
        | {"is_wider": is_wider, "is_first": not _has_earlier_results(whole)},
        "stations": _stations(stations_in(whole, series["maximum"], heard)),
        "alerts": _alerts(_alerts_in(whole, readable_alerts), base_url),
    }
    return render_to_string("monitoring/report.html", context)


def _counts_of_other_setups(whole: History, choice: Choice) -> dict[Setup, int]:
    """Those that the same log has seen, in the period as it has been rounded."""
    others = [each for each, _ in choice.others if each.source_id == whole.setup.source_id]
    return {each: count_results(each, whole.period) for each in others}


def _results_among(counts: dict[Setup, int]) -> int:
    """Setups that began with one result are its steps, such as the directions of an antenna."""
    return sum(
        {each.first: counts[each] for each in sorted(counts, key=counts.__getitem__)}.values()
    )


def _sensor(site: Site) -> list[tuple[str, str]]:
    position = "Not known"
    if site.latitude is not None and site.longitude is not None:
        north, east = "NS"[site.latitude < 0], "EW"[site.longitude < 0]
        position = f"{abs(site.latitude):.5f}° {north}, {abs(site.longitude):.5f}° {east}"
    own = {"Name": site.name, "Position": position, "Antenna": site.antenna or "Not known"}
    return [*own.items(), *site.facts.items()]


def _measurement(whole: History, circumstances: Circumstances) -> list[tuple[str, str]]:
    scale = whole.setup.scale
    dates = circumstances.oldest_calibration, circumstances.newest_calibration
    calibration = " to ".join(dict.fromkeys(map(words.moment, dates))) or "Its date is not known"
    if scale.units.startswith("dBFS"):
        calibration = "None: levels are relative to the receiver's full scale"
    facts = {
        "Levels": f"{scale.units} at the {scale.reference}" if scale.reference else scale.units,
        "Calibration": calibration,
        "Resolution": f"{words.width(scale.resolution_bandwidth)}, "
        f"{len(whole.frequencies):,} points",
        "Detector": ", ".join(
            [scale.detector, *["maximum"] * scale.has_maximum, *["minimum"] * scale.has_minimum]
        ),
        "Settings": words.settings(scale.settings),
        "Setup": str(whole.setup.pk),
    }
    return [(heading, text) for heading, text in facts.items() if text]


def _coverage(coverage: Coverage) -> Context:
    longest = sorted(coverage.outages, key=lambda each: -each.length)[:MOST_OUTAGES]
    return {
        "results": coverage.results,
        "interval": coverage.interval and words.duration(coverage.interval),
        # Down, so that a period with an outage never reads 100 %.
        "percent": f"{math.floor(coverage.percent * 10 + 1e-9) / 10:g}",
        "resolution": coverage.resolution and words.duration(coverage.resolution),
        "count": len(coverage.outages),
        "outages": [
            (words.moment(each.start), words.moment(each.stop), words.duration(each.length))
            for each in sorted(longest)
        ],
    }


def _warnings(
    whole: History, choice: Choice, circumstances: Circumstances, left_out: int
) -> list[tuple[str, str]]:
    warnings = [each.partition(": ")[::2] for each in warnings_about(whole, choice)]
    if left_out:
        warnings.append(("left_out", f"{left_out} results are left out for their warnings"))
    stated = {kind for kind, _ in warnings}
    return warnings + [
        (kind, f"{count} results have this warning")
        for kind, count in sorted(circumstances.warnings.items())
        if kind not in stated
    ]


def _other_setup(setup: Setup, results: int) -> Context:
    scale = setup.scale
    return {
        "id": setup.pk,
        "sensor": setup.source.sensor,
        "results": results,
        "band": words.band(scale.low, scale.high),
        "levels": " at the ".join(filter(None, (scale.units, scale.reference))),
        "resolution": words.width(scale.resolution_bandwidth),
        "settings": words.settings(scale.settings),
    }


def _figures(whole: History, series: dict[str, Values], coverage: Coverage) -> Context:
    if np.isnan(series["maximum"]).all():
        return {}
    waterfall = pictures.waterfall_of(whole, coverage.interval)
    drawn = {
        "spectra": figures.spectra(whole, series),
        "waterfall": figures.waterfall(whole, waterfall),
        "row_length": words.duration(waterfall.row_length),
    }
    if occupancy := pictures.occupancy_of(whole):
        drawn |= {
            "band_by_hour": figures.band_by_hour(occupancy),
            "busiest_by_hour": figures.busiest_by_hour(whole, occupancy),
            "since": words.moment(occupancy.since) * (occupancy.since > whole.period.start),
        }
    return drawn


def _has_earlier_results(whole: History) -> bool:
    return whole.setup.source.setups.filter(first__lt=whole.period.start).exists()


def _emissions(heard: list[Heard], results: int) -> Context:
    def precedence(each: Heard) -> tuple[bool, bool, float]:
        return each.emission.ignored, not each.is_new, -each.emission.peak_level

    shown = sorted(sorted(heard, key=precedence)[:MOST_ROWS], key=lambda e: e.emission.frequency)
    return {
        "count": len(heard),
        "new": sum(each.is_new for each in heard),
        "unlisted": sum(each.state is None for each in heard),
        "rows": [_emission(each, results) for each in shown],
    }


def _emission(heard: Heard, results: int) -> Context:
    emission = heard.emission
    percent = 100 * emission.times_seen / max(results, emission.times_seen)
    return {
        "frequency": words.megahertz(emission.frequency),
        "bandwidth": words.width(emission.bandwidth),
        "peak": words.level(emission.peak_level, emission.units),
        "first": words.moment(emission.first_seen)[:-3],
        "last": words.moment(emission.last_seen)[:-3],
        "sightings": heard.sightings,
        "percent": f"{percent:.1f}" if percent >= 0.1 else "< 0.1",
        "is_new": heard.is_new,
        "station": emission.station.name if emission.station else "",
        "label": emission.label,
        "ignored": emission.ignored,
    }


def _stations(found: list[tuple[Station, Heard | None]]) -> Context:
    states = [(heard and heard.state) or State.SILENT for _, heard in found]
    amiss = [(*pair, state) for pair, state in zip(found, states, strict=True) if state != "heard"]
    # Those on the air first, since a list may hold thousands that are out of range.
    amiss.sort(key=lambda each: each[2] == State.SILENT)
    return {
        "count": len(found),
        "states": {state.value: count for state, count in Counter(states).items()},
        "amiss": len(amiss),
        "rows": [_station(*each) for each in amiss[:MOST_ROWS]],
    }


def _station(station: Station, heard: Heard | None, state: State) -> Context:
    emission = heard.emission if heard else None
    return {
        "name": station.name,
        "frequency": words.megahertz(station.frequency),
        "state": state.replace("_", " "),
        "offset": f"{(emission.frequency - station.frequency) / 1e3:+.1f} kHz" if emission else "",
        "peak": words.level(emission.peak_level, emission.units) if emission else "",
        "limit": words.level(station.level_limit, station.level_units),
    }


def _alerts_in(whole: History, alerts: QuerySet[Alert]) -> QuerySet[Alert]:
    """Those of the whole sensor's health too, which may explain an outage."""
    source, period, question = whole.setup.source, whole.period, whole.question
    of_sensor = Q(source=None, sensor=source.sensor, watch__entry__in=("", source.entry))
    band = question.frequency_start or 0, question.frequency_stop or 1e18
    return alerts.filter(
        Q(source=source) | of_sensor,
        Q(frequency=None) | Q(frequency__range=band),
        opened__lt=period.stop,
    ).exclude(closed__lt=period.start)


def _alerts(alerts: QuerySet[Alert], base_url: str) -> Context:
    latest = list(alerts.order_by("-opened", "-pk")[:MOST_ROWS])
    return {"count": alerts.count(), "rows": [_alert(each, base_url) for each in latest[::-1]]}


def _alert(alert: Alert, base_url: str) -> Context:
    evidence = []
    if alert.source and alert.result is not None:
        page = project().result_page(alert.source, alert.result)
        evidence.append((f"Result {alert.result}", base_url + page))
    if alert.follow_up_entry:
        evidence.append((alert.follow_up_entry, base_url + project().follow_up_page(alert)))
    return {
        "watch": alert.watch.name,
        "detail": alert.detail,
        "opened": words.moment(alert.opened),
        "closed": words.moment(alert.closed),
        "frequency": words.megahertz(alert.frequency),
        "bandwidth": words.width(alert.bandwidth),
        "level": words.level(alert.level, alert.units),
        "evidence": evidence,
        "no_evidence": alert.follow_up_detail,
    }
