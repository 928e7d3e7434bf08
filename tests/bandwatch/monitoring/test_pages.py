"""The pages of monitoring and the numbers behind their pictures, with no browser."""

import base64
import re
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from django.utils.formats import date_format

from bandwatch.monitoring.history import thinning
from bandwatch.monitoring.models import Emission, Sighting
from bandwatch.monitoring.pages.pictures import appearances, framing
from scheduler.models import TaskResult
from tests.support.sweeps import FIRST, FLOOR, ORIGIN, STEP, Feed, at, iso

QUIET = np.full(400, FLOOR)
CARRIER = FIRST + 300 * STEP
LISTS = ("/emissions/", "/stations/", "/watches/", "/alerts/", "/history/")


def with_carrier(level=-70.0, point=300):
    return np.where(np.arange(400) == point, level, QUIET)


def feed_at(*times, **names):
    feed = Feed(**names)
    for seconds in times:
        feed.add(QUIET, seconds)
    return feed


def picture(reader, route="waterfall", start=0, stop=3600, **query):
    period = {"start": iso(start), "stop": iso(stop)}
    return reader.json(f"/history/{route}", **{"entry": "band"} | period | query)


def levels(row):
    codes = np.frombuffer(base64.b64decode(row["bytes"]), np.uint8)
    return np.where(codes, row["base"] + row["step"] * codes.astype(float), np.nan)


def edges(runs):
    """The lower and the upper one of each column."""
    cuts = [np.linspace(low, high, count + 1) for low, high, count in runs]
    return np.concatenate([np.column_stack((each[:-1], each[1:])) for each in cuts])


def gaps(rows):
    """In seconds from the origin."""
    ends = [(row["until"], later["time"]) for row, later in pairwise(rows)]
    return [(a - ORIGIN.timestamp(), b - ORIGIN.timestamp()) for a, b in ends if a < b]


def text(reader, path, **query):
    reply = reader.get(path, query or None)
    assert reply.status_code == 200, reply.content
    return reply.content.decode()


def test_an_outage_and_one_lost_task_are_gaps_and_the_wait_between_results_is_none(viewer):
    feed_at(*(t for t in range(0, 3600, 60) if t != 600 and not 1800 <= t < 2400))
    rows = picture(viewer, rows=360)["rows"]
    assert gaps(rows) == [(600, 660), (1800, 2400)]
    assert sum(row["missing"] for row in rows) == 11


def test_a_change_of_interval_is_no_outage(viewer):
    feed_at(*range(0, 2400, 240), *range(2400, 3000, 30))
    assert gaps(picture(viewer, rows=360)["rows"]) == []


def test_lost_tasks_are_counted_in_a_row_that_has_others(viewer):
    feed_at(*(t for t in range(0, 3600, 60) if t not in (660, 720)))
    rows = picture(viewer, rows=6)["rows"]
    assert [(row["results"], row["missing"]) for row in rows[:3]] == [(10, 0), (8, 2), (10, 0)]


def test_the_schedule_tells_that_every_other_task_has_no_data(operator):
    operator.schedule("band", interval=60)
    feed_at(*range(0, 600, 120))
    assert gaps(picture(operator, rows=360)["rows"]) == [(t, t + 60) for t in range(60, 480, 120)]


def test_the_result_before_a_period_reaches_into_it(operator):
    operator.schedule("band", interval=60)
    feed_at(0, 60, 120)
    rows = picture(operator, start=30, stop=100)["rows"]
    assert [row["time"] - ORIGIN.timestamp() for row in rows] == [0, 60]


def test_one_burst_on_one_point_shows_however_coarse_the_picture(viewer):
    feed = feed_at(*range(0, 1200, 60))
    feed.add(with_carrier(), 1200)
    feed.add(QUIET)
    answer = picture(viewer, stop=86_400, rows=2, columns=7)
    (row,) = answer["rows"]
    low, high = edges(answer["columns"])[levels(row).argmax()]
    assert (sorted(levels(row)), low < CARRIER < high) == ([FLOOR] * 6 + [-70], True)


def test_zoomed_in_a_carrier_is_as_wide_as_its_point(viewer):
    Feed().add(with_carrier())
    answer = picture(viewer, frequency_start="432.95 MHz", frequency_stop="433.05 MHz")
    strong = edges(answer["columns"])[levels(answer["rows"][0]) > FLOOR]
    assert strong.tolist() == [[CARRIER - 5e3, CARRIER + 5e3]]


def test_a_wide_range_of_levels_and_what_was_not_measured_survive_packing(viewer):
    Feed().add(np.array([-180.0, np.nan, 20.0, -99.0] * 100))
    found = levels(picture(viewer)["rows"][0])[:4]
    np.testing.assert_allclose(found, [-180, np.nan, 20, -99], atol=0.5)


def test_a_live_picture_gets_only_the_rows_that_have_changed(viewer):
    feed = feed_at(*range(0, 600, 60))
    cursor = picture(viewer)["cursor"]
    assert picture(viewer, cursor=cursor)["rows"] == []
    feed.add(with_carrier())
    more = picture(viewer, cursor=cursor)
    assert (more["is_whole"], more["rows"]) == (False, picture(viewer)["rows"][-2:])
    feed.add(QUIET, scaled={"units": "dBFS"})
    other = picture(viewer, cursor=more["cursor"])
    assert (other["is_whole"], other["units"], len(other["rows"])) == (True, "dBFS", 1)
    assert other["warnings"][0].startswith("other_setups: 11 results")


@pytest.mark.parametrize("route", ["waterfall", "spectrum", "hours"])
def test_no_period_or_band_is_refused(viewer, route, monkeypatch):
    feed = feed_at(*range(0, 7300, 180))
    feed.fold()
    thinning.drop_old_detail(at(30 * 86_400))
    queries = [
        {},
        {"last": "all"},
        {"last": "month"},
        {"start": iso(100), "stop": iso(100.001)},
        {"start": "1971-01-01T00:00Z", "stop": "2199-01-01T00:00Z"},
        {"start": iso(10**6)},
        {"stop": iso(-(10**6))},
        {"frequency_start": "1 GHz"},
        {"frequency_stop": 1},
        {"frequency_start": CARRIER + 4e3, "frequency_stop": CARRIER + 4e3},
    ]
    for query in queries:
        assert viewer.json(f"/history/{route}", entry="band", **query)["columns"]
    # As if every spectrum were too large to be read quickly.
    monkeypatch.setattr(framing, "_IN_A_SECOND", framing._IN_A_SECOND._replace(work=1))
    assert "columns" in viewer.json(f"/history/{route}", entry="band", statistic="median")


def test_overloaded_results_are_marked_and_can_be_left_out(viewer):
    feed = feed_at(0, 60)
    feed.add(with_carrier(), warnings=["overload"])
    assert [row["overloaded"] for row in picture(viewer)["rows"]] == [0, 0, 1]
    without = picture(viewer, leave_out="overloaded")
    assert (len(without["rows"]), without["left_out"], without["warnings"]) == (2, 1, [])


def test_a_steady_carrier_stays_in_the_median_of_a_wide_column(viewer):
    feed = Feed()
    for level in (-80, -70, -50):
        feed.add(with_carrier(level))
    series = picture(viewer, "spectrum", columns=4)["series"]
    found = [series[name][3] for name in ("minimum", "median", "maximum")]
    assert found == pytest.approx([-80, -70, -50], abs=0.5)


def test_occupancy_by_hour_is_the_mean_over_the_days_results(viewer):
    feed, day = Feed(), 86_400
    for seconds, percent in ((3600, 100), (7200, 10), (day + 3600, 0), (day + 3660, 20)):
        feed.add(QUIET, seconds, occupancy=np.full(400, float(percent)))
    rows = picture(viewer, "hours", stop=2 * day)["rows"]
    assert [(row["hour"], levels(row)[0]) for row in rows] == [(1, 40), (2, 10)]


def test_a_point_leads_to_the_strongest_result_there(service, operator):
    operator.schedule("band")
    service.run_due()
    feed, first = Feed(), TaskResult.objects.get()
    for number in range(2, 42):
        feed.add(with_carrier(-60, 100) if number == 9 else with_carrier(-90 + 5 * (number == 27)))
        first.pk, first.task_id, first.started = None, number, at(feed.seconds)
        first.save()
    band = {"frequency_start": CARRIER - 5e3, "frequency_stop": CARRIER + 5e3}
    query = {"entry": "band", "start": iso(0), "stop": iso(86_400)} | band
    assert operator.get("/history/result", query).url == "/entries/band/27/"
    TaskResult.objects.filter(task_id=27).delete()
    assert b"has been deleted" in operator.get("/history/result", query).content


def test_two_periods_differ_by_what_is_new_and_what_has_gone(viewer):
    feed, steady = Feed(), (431e6, 100e3, 30)
    feed.hear(steady, (432e6, STEP, 30), times=5)
    feed.hear(steady, (433e6, STEP, 30), times=5)
    periods = {"start": iso(300), "versus_start": iso(0), "versus_stop": iso(300)}
    new, gone = text(viewer, "/history/changes", entry="band", **periods).split("No longer")
    assert [re.findall(r">([\d.]+) MHz<", each) for each in (new, gone)] == [["433"], ["432"]]
    since = viewer.json("emissions/", first_seen_since=iso(300))["results"]
    assert [round(each["frequency"], -4) for each in since] == [433e6]


def test_the_log_is_filtered_sorted_and_paged_as_the_api_is(operator):
    Feed().hear((431e6, STEP, 20), (432e6, STEP, 40), (433e6, STEP, 30), times=3)
    operator.post("stations/", {"name": "known", "frequency": 433e6, "bandwidth": 25e3})

    def listed(**query):
        return re.findall(r">([\d.]+) MHz</a>", text(operator, "/emissions/", **query))

    assert listed(ordering="-peak_level") == ["432", "433", "431"]
    assert listed(listed="false", frequency_start="431.5 MHz") == ["432"]
    assert listed(limit=2, offset=2) == ["433"]
    refused = operator.get("/emissions/", {"frequency_start": "high"})
    assert (refused.status_code, b"Frequency start: " in refused.content) == (400, True)


def test_sightings_are_spread_over_the_hours_that_they_cover():
    def sighting(start, stop, results):
        return Sighting(start=at(start), stop=at(stop), results=results, peak_level=-80)

    sightings = [sighting(2700, 6300, 60), sighting(86_400 + 4000, 86_400 + 4000, 1)]
    assert [each.results for each in appearances.by_hour(sightings)[:3]] == [15, 46, 0]
    bars = appearances.timeline(sightings[:1], at(2700) + timedelta(hours=4)).bars
    assert [(each.first, each.width) for each in bars] == [(0, pytest.approx(150, abs=2))]
    brief = appearances.timeline(sightings[1:], sightings[1].stop)
    assert len({date_format(tick, brief.tick_format) for tick in brief.ticks}) == 5


def test_a_viewer_is_offered_no_control(operator, viewer):
    feed = Feed()
    operator.post("stations/", {"name": "known", "frequency": 431e6, "bandwidth": 25e3})
    watch = {"name": "w", "entry": "band", "condition": "unlisted", "follow_up": {"action": "iq"}}
    operator.post("watches/", watch)
    feed.hear((433e6, STEP, 30), times=3)
    for path in (*LISTS[:4], f"/emissions/{Emission.objects.get().pk}/"):
        assert ["data-do=" in text(each, path) for each in (operator, viewer)] == [True, False]


def test_roles_hide_an_entry_from_every_page(admin, viewer):
    feed = Feed("secret", roles="admin")
    admin.post("watches/", {"name": "w", "entry": "secret", "condition": "unlisted"})
    feed.hear((433e6, STEP, 30), times=3)
    for path in ("/emissions/", "/watches/", "/alerts/", "/history/"):
        assert [">secret<" in text(each, path) for each in (admin, viewer)] == [True, False]
    assert viewer.get(f"/emissions/{Emission.objects.get().pk}/").status_code == 404
    for reader, count in ((admin, 1), (viewer, 0)):
        overview = reader.get("/", headers={"Accept": "text/html"}).content
        assert overview.count(b"1 open alert") == count


def test_sensors_are_offered_only_where_there_are_several(admin):
    Feed().hear((433e6, STEP, 30))
    assert not any('name="sensor"' in text(admin, path) for path in LISTS)
    Feed("fleet", "north").add(with_carrier(-70))
    Feed("fleet", "south").add(with_carrier(-50))
    assert all('name="sensor"' in text(admin, path, entry="fleet") for path in LISTS)
    north = picture(admin, entry="fleet", sensor="north")
    assert (levels(north["rows"][0]).max(), north["warnings"]) == (-70, [])


def test_the_setups_are_told_apart_by_what_differs(viewer):
    feed = Feed()
    feed.add(QUIET, scaled={"settings": {"gain": 20, "sample_rate": 1e6}})
    assert 'data-key="setup"' not in text(viewer, "/history/")
    feed.add(QUIET, scaled={"settings": {"gain": 30, "sample_rate": 1e6}})
    assert re.findall(r">\d+: (.*?) \(", text(viewer, "/history/")) == ["gain 30", "gain 20"]


def test_the_pages_of_an_empty_sensor_open_but_not_for_a_stranger(viewer, stranger):
    assert [viewer.get(path).status_code for path in LISTS] == [200] * 5
    assert {stranger.get(path).url.partition("?")[0] for path in LISTS} == {"/login/"}
    assert stranger.get("/history/waterfall?entry=band").status_code == 401
