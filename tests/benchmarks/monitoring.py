"""Months of history, and a week of watching."""

import json
import statistics
import time
from datetime import datetime, timedelta

from tests.benchmarks.rows import Row
from tests.benchmarks.service import peak_mb, seed, warm_sensor
from tests.support.live import eventually

POINTS, DAYS = 10_000, 90
RANKED = "minimum,median,maximum"


def history():
    with warm_sensor(history_mb=5000) as sensor:
        sensor.schedule("survey", action="swept_tuned", is_active=False)
        made = json.loads(seed(sensor, f"months_of_sweeps({POINTS}, {DAYS})", "seeding_spectra"))
        share, taken = 100 * made["bytes"] / (4 * POINTS * DAYS * 1440), made["intake_ms"]
        rows = [
            Row(
                f"Taking in {POINTS:,} points, with {made['emissions']} emissions and a watch",
                f"mean {taken:.1f} ms of CPU, of which {made['folding_ms']:.1f} for summaries",
                "20 ms",
                taken < 20,
            ),
            Row(
                f"The database for {DAYS} days of them",
                f"{share:.1f} % of the raw size",
                "10 %",
                share < 10,
            ),
        ]
        # The sensor's own worker may have taken over the folding.
        eventually(lambda: sensor.http.get("history/?entry=survey").is_success, timeout=300)
        end = sensor.get("history/", entry="survey")["stop"]
        timed = {
            name: _time(sensor, path, query)
            for name, (path, query) in _questions(end, sensor.url).items()
        }
        rows += [Row(name, f"{ms:.0f} ms", "1000 ms", ms < 1000) for name, ms in timed.items()]
        short, long = (_over_periods(sensor, end, days) for days in (DAYS / 10, DAYS))
        peak = max(map(peak_mb, sensor.named("web")))
    return [
        *rows,
        Row(
            "Ten times the period, mean of 20 with odd ends",
            f"{short:.0f} ms, then {long:.0f} ms",
            "No more",
            long <= short,
        ),
        Row("The web process's peak in all of these", f"{peak:.0f} MB", "200 MB", peak < 200),
    ]


def _back(end, days):
    return (datetime.fromisoformat(end) - timedelta(days=days)).isoformat()


def _questions(end, url):
    narrow = {"frequency_start": 434e6, "frequency_stop": 435e6}
    picture = {"statistics": "maximum", "frequency_step": 250e3}
    return {
        "All of it: minimum, median and maximum": ("history/", {"statistics": RANKED}),
        "The last 6.9 days of those": (
            "history/",
            {"statistics": RANKED, "start": _back(end, 6.9)},
        ),
        "Each day's maximum, at full resolution": (
            "history/",
            {"statistics": "maximum", "time_step": 86_400},
        ),
        "Each day's median, at full resolution": (
            "history/",
            {"statistics": "median", "time_step": 86_400},
        ),
        "Each hour's maximum, in 400 columns": ("history/", picture | {"time_step": 3600}),
        "Each minute's of the last day, in 400 columns": (
            "history/",
            picture | {"time_step": 60, "start": _back(end, 1)},
        ),
        "Each hour's median of 1 MHz, for 20 days": (
            "history/",
            narrow | {"statistics": "median", "time_step": 3600, "start": _back(end, 20)},
        ),
        "The emissions of a week": ("emissions/", {"start": _back(end, 7), "limit": 100}),
        **{
            f"The History page's {picture} of {days} days": (
                f"{url}/history/{picture}",
                {"start": _back(end, days), "stop": end},
            )
            for picture in ("waterfall", "spectrum", "hours")
            for days in (1, 62.3)
        },
    }


def _time(sensor, path, query, repeats=3):
    def once():
        began = time.perf_counter()
        reply = sensor.http.get(path, params={"entry": "survey"} | query)
        assert reply.status_code == 200, reply.text
        return 1000 * (time.perf_counter() - began)

    return statistics.median(once() for _ in range(repeats))


def _over_periods(sensor, end, days):
    offsets = [(0.0371 * n, days * (1 - 0.0043 * n)) for n in range(20)]
    periods = [{"stop": _back(end, stop), "start": _back(end, start)} for stop, start in offsets]
    return statistics.mean(
        _time(sensor, "history/", each | {"statistics": RANKED}, 1) for each in periods
    )


def watched_week():
    with warm_sensor() as sensor:
        seen = json.loads(seed(sensor, "watched_week()", "seeding_spectra"))
    caught = 100 * seen["caught"] / seen["strangers"]
    return [
        Row(
            f"False alerts in a week of {seen['sweeps']} sweeps",
            str(seen["false"]),
            "1",
            seen["false"] <= 1,
        ),
        Row(
            "New emitters 10 dB above the floor, alerted by their second sweep",
            f"{seen['caught']} of {seen['strangers']}",
            "99 %",
            caught >= 99,
        ),
        Row(
            "Rows in the log for the known transmitters",
            f"{seen['rows']} for {seen['known']}",
            "One each",
            seen["rows"] == seen["known"],
        ),
    ]
