import base64
from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from scheduler.models import OccupancyHour, Preview, TaskResult
from scheduler.storage import previews, spectra
from tests.support.doubtful import lose_points

ISM = {"frequency_start": 433.0125e6, "frequency_stop": 433.6e6, "channel_width": 25e3}


def tenths(row):
    return np.frombuffer(base64.b64decode(row["values"]), "<i2") / 10


def peak(picture, levels):
    column = np.argmax(levels)
    width = (picture["high"] - picture["low"]) / len(levels)
    return picture["low"] + (column + 0.5) * width, width, levels[column]


@pytest.mark.parametrize(
    ("action", "parameters"),
    [
        (
            "swept_tuned",
            {"frequency_start": 900e6, "frequency_stop": 1050e6, "frequency_step": 2e4},
        ),
        ("frequency_domain_detection", {"frequency": [1.002e9, 1.1e9], "units": "watts"}),
        ("frequency_domain_detection", {"frequency": 1.002e9, "detector": "fft_sample_iq"}),
        ("iq", {"frequency": 1e9 - 14e6 / 512 * 40, "duration_ms": 2}),
        ("iq", {"frequency": 1e9 - 14e6 / 512 * 40, "duration_ms": 2, "datatype": "ci16_le"}),
    ],
)
def test_a_preview_keeps_a_carriers_level_and_frequency(service, admin, action, parameters):
    admin.schedule(action=action, parameters=parameters)
    service.run_due()
    picture = admin.json("/entries/entry/waterfall")
    levels = tenths(picture["rows"][0])
    frequency, width, level = peak(picture, levels)
    assert len(levels) <= previews.COLUMNS
    assert (picture["units"], level) == ("dBm", pytest.approx(-60, abs=0.15))
    assert frequency == pytest.approx(1e9, abs=width)


def test_what_was_not_measured_stays_blank():
    parts = [spectra.Trace(low, low + 10, np.array([1.0, 2.0]), "dBm") for low in (0, 30)]
    np.testing.assert_equal(spectra.combine(parts, 100).levels, [1, 2, *[np.nan] * 4, 1, 2])


def test_a_spectrogram_shows_when_and_where_a_burst_was(service, admin):
    asked = {"frequency": 868.9e6, "sample_rate": 1e6, "pre_trigger_ms": 10, "duration_ms": 30}
    admin.schedule(action="triggered_iq", parameters=asked)
    service.run_due()
    picture = admin.json("/entries/entry/1/1/spectrogram")
    levels = np.array([tenths(row) for row in picture["rows"]])
    loud = levels > np.median(levels) + 25
    times = np.flatnonzero(loud.mean(axis=1) > 0.1) / len(levels) * picture["seconds"]
    band = picture["low"] + np.flatnonzero(loud.mean(axis=0) > 0.1) / 512 * 1e6
    assert (times[0], times[-1]) == pytest.approx((0.010, 0.018), abs=0.001)
    assert (band[0], band[-1]) == pytest.approx((868.85e6, 869.05e6), abs=6e3)


def test_hours_average_their_results_and_follow_deletions(service, admin):
    admin.schedule(action="occupancy", parameters=ISM | {"sample_rate": 1e6, "duration_ms": 100})
    for _ in range(3):
        admin.patch("schedule/entry/", {"is_active": True})
        service.run_due(timezone.now() + timedelta(milliseconds=5))
    hour = timezone.now().replace(year=2020, day=1, minute=0, second=0, microsecond=0)
    TaskResult.objects.update(started=hour)
    OccupancyHour.objects.all().delete()
    OccupancyHour.objects.create(entry=TaskResult.objects.first().entry, hour=hour)
    for task_id, percent in ((1, 10), (2, 20), (3, 60)):
        values = np.full(23, percent, "<f4").tobytes()
        Preview.objects.filter(result__task_id=task_id).update(occupancy=values)

    def hours():
        previews.catch_up()
        return [
            (row["results"], tenths(row)[0])
            for row in admin.json("/entries/entry/occupancy")["rows"]
        ]

    assert hours() == [(3, 30)]
    admin.delete("tasks/completed/entry/3/")
    assert hours() == [(2, 15)]
    admin.delete("tasks/completed/entry/")
    assert hours() == []


def test_a_missing_hop_is_a_gap_in_the_waterfall(service, admin):
    admin.schedule(action="frequency_domain_detection", parameters={"fft_size": 16})
    service.run_due()
    for lost, count in ((slice(4), 4), (slice(None), 16)):
        lose_points(1, lost)
        levels = tenths(admin.json("/entries/entry/waterfall")["rows"][0])
        assert list(np.flatnonzero(levels == -3276.8)) == list(range(count))


def test_an_hour_averages_each_channel_where_it_was_measured_and_counts_doubts(service, admin):
    admin.schedule(action="occupancy", parameters=ISM | {"sample_rate": 1e6, "duration_ms": 100})
    for _ in range(2):
        admin.patch("schedule/entry/", {"is_active": True})
        service.run_due(timezone.now() + timedelta(milliseconds=5))
    hour = OccupancyHour.objects.first().hour
    for task_id, percents, warnings in (
        (1, [10, 10, np.nan], []),
        (2, [30, np.nan, np.nan], ["missing_hops: one"]),
    ):
        results = TaskResult.objects.filter(task_id=task_id)
        results.update(started=hour, stored_warnings=warnings)
        Preview.objects.filter(result__in=results).update(
            occupancy=np.array(percents, "<f4").tobytes()
        )
    OccupancyHour.objects.update(is_stale=True)
    previews.catch_up()
    (row,) = admin.json("/entries/entry/occupancy")["rows"]
    assert (list(tenths(row)), row["doubtful"]) == ([20, 10, -3276.8], 1)


def test_a_long_waterfall_is_thinned_and_a_live_one_is_added_to(service, admin):
    admin.schedule(action="frequency_domain_detection", parameters={"nffts": 2})
    for _ in range(9):
        admin.patch("schedule/entry/", {"is_active": True})
        service.run_due(timezone.now() + timedelta(milliseconds=5))

    def tasks(**query):
        return [row["task"] for row in admin.json("/entries/entry/waterfall", **query)["rows"]]

    assert tasks(rows=3) == [9, 8, 7]
    assert tasks(rows=3, span=1000) == [9, 6, 3]
    assert tasks(after=7) == [9, 8]
