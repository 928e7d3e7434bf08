from datetime import datetime, timedelta

import numpy as np
import pytest

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring import upkeep
from bandwatch.monitoring.history import reading, thinning, tiles
from bandwatch.monitoring.models import Setup, Summary, Tile
from tests.support.sweeps import FIRST, ORIGIN, STEP, Feed, at, iso, sweep

HOUR, DAY = 3600, 86_400
ALL = "minimum,mean,median,maximum,p10,p99.5"
PLAIN = {
    "minimum": lambda cell: np.nanmin(cell, axis=0),
    "maximum": lambda cell: np.nanmax(cell, axis=0),
    "mean": lambda cell: 10 * np.log10(np.nanmean(10 ** (cell / 10), axis=0)),
    "median": lambda cell: np.nanmedian(cell, axis=0),
    "p10": lambda cell: np.nanpercentile(cell, 10, axis=0),
    "p99.5": lambda cell: np.nanpercentile(cell, 99.5, axis=0),
}


def seconds_of(text):
    return (datetime.fromisoformat(text) - ORIGIN).total_seconds()


class Record:
    """All that has been fed, to compare with."""

    def __init__(self, times, points=24):
        self.feed, self.times = Feed(), np.array(times, float)
        chance = self.feed.chance
        bursts = [[(FIRST + 5 * STEP, 0, 50)] * (chance.random() < 0.3) for _ in times]
        self.levels = np.array(
            [sweep(chance, each, points, floor=chance.normal(-110, 2)) for each in bursts]
        )
        for index, time in enumerate(times):
            self.feed.add(self.levels[index], time)
            if index % 50 == 49:
                self.feed.fold()
        self.feed.fold()

    def check(self, answer, pooled=1, points=slice(None)):
        edges = [*map(seconds_of, answer["times"]), seconds_of(answer["stop"])]
        for row, count in enumerate(answer["counts"]):
            raw = self.levels[(self.times >= edges[row]) & (self.times < edges[row + 1]), points]
            assert count == len(raw)
            for name, rows in answer["series"].items():
                if not count:
                    assert set(rows[row]) == {None}
                    continue
                cells = (
                    raw.reshape(count, -1, pooled).transpose(0, 2, 1).reshape(count * pooled, -1)
                )
                bound = 0.1 if name in ("minimum", "mean", "maximum") else 0.5
                assert rows[row] == pytest.approx(PLAIN[name](cells.astype(float)), abs=bound)


@pytest.fixture
def days(service):
    """Runs of 20 sweeps, 40 s apart, in some of the hours of six days."""
    hours = [0, 1, 2, 7, 8, 25, 30, 31, 50, 100, 101, 125]
    return Record([HOUR * hour + 900 + 40 * n for hour in hours for n in range(20)])


def history(caller, **query):
    return caller.json("history/", **{"entry": "band", "statistics": ALL} | query)


def test_any_period_and_band_agrees_with_the_raw_results(days, viewer):
    assert Summary.objects.filter(parent=None).count() < 30
    chance = np.random.default_rng(2)
    days.check(whole := history(viewer))
    assert (whole["counts"], whole["units"], whole["warnings"]) == ([240], "dBm", [])
    assert whole["frequencies"] == (FIRST + STEP * np.arange(24)).tolist()
    for _ in range(8):
        start, stop = sorted(chance.choice(days.times, 2, replace=False) + 1)
        answer = history(viewer, start=iso(start), stop=iso(stop))
        assert (seconds_of(answer["start"]), seconds_of(answer["stop"])) == (start, stop)
        days.check(answer)
    for step in (700, HOUR, DAY):
        days.check(history(viewer, time_step=step, stop=iso(2 * DAY)))
    band = {"frequency_start": "430.04 MHz", "frequency_stop": 430.15e6, "frequency_step": "30k"}
    pooled = history(viewer, time_step="1 d", **band)
    assert pooled["frequencies"] == [430.05e6, 430.08e6, 430.11e6, 430.14e6]
    days.check(pooled, 3, slice(4, 16))


def test_old_detail_gives_way_to_hours_and_the_answer_says_so(days, viewer):
    before = thinning.size()
    upkeep.limit_age(at(7 * DAY + 60 * HOUR), None)
    assert thinning.size() < 0.5 * before
    answer = history(viewer, start=iso(HOUR + 1000), stop=iso(100 * HOUR + 1000))
    assert (seconds_of(answer["start"]), seconds_of(answer["stop"])) == (HOUR, 100 * HOUR + 1000)
    assert answer["warnings"][0].startswith("rounded_period")
    days.check(answer)
    days.check(rows := history(viewer, time_step=60, stop=iso(10 * HOUR)))
    assert (rows["time_step"], rows["warnings"][0][:12]) == (HOUR, "coarser_step")


def test_a_long_period_is_rounded_by_under_a_hundredth(service, viewer):
    record = Record([n * 0.7 * DAY for n in range(140)])
    answer = history(viewer, start=iso(DAY + 4000), stop=iso(90 * DAY + 4000))
    assert (seconds_of(answer["start"]), seconds_of(answer["stop"])) == (DAY, 90.25 * DAY)
    record.check(answer)


def test_a_limit_on_size_costs_detail_before_it_costs_a_result(days, viewer):
    thinning.shrink_to(limit := thinning.size() / 8, at(6 * DAY))
    stored = sum(
        len(data) + tiles.ROW_BYTES for data in Tile.objects.values_list("data", flat=True)
    )
    assert thinning.size() == stored + tiles.ROW_BYTES * Summary.objects.count() <= limit
    assert history(viewer)["counts"] == [240]
    days.check(history(viewer, time_step=HOUR))
    thinning.shrink_to(0, at(6 * DAY))
    assert (Setup.objects.count(), Tile.objects.count(), history(viewer)["counts"]) == (0, 0, [])


def test_a_limit_on_age_cuts_through_long_summaries(days, viewer):
    upkeep.limit_age(at(6.5 * DAY), 5)
    days.feed.add(days.levels[0], 7 * DAY)
    days.feed.fold()
    answer = history(viewer, stop=iso(6 * DAY))
    assert (seconds_of(answer["start"]), answer["counts"]) == (25 * HOUR + 900, [140])
    days.check(answer)


def test_results_that_come_late_or_out_of_order_count_once(service, viewer):
    times = np.random.default_rng(3).permutation(np.arange(200) * 131.0)
    record = Record(times)
    record.check(history(viewer, time_step=HOUR))
    record.check(history(viewer))


def test_a_band_across_tiles(service, viewer, monkeypatch):
    monkeypatch.setattr(tiles, "POINTS", 32)
    monkeypatch.setattr(tiles, "HISTOGRAM_POINTS", 8)
    record = Record([*range(0, 1800, 100), HOUR], points=100)
    band = {"frequency_start": FIRST + 13 * STEP, "frequency_stop": FIRST + 96 * STEP}
    record.check(history(viewer, **band), 1, slice(13, 97))
    record.check(history(viewer, frequency_step=7 * STEP, **band), 7, slice(13, 97))


def test_points_that_were_not_measured_count_for_nothing(service, viewer):
    feed = Feed()
    for n in range(21):
        feed.add([-50, np.nan, -70 if n % 2 else np.nan, -90], 180 * n)
    feed.fold()
    for name, (row,) in history(viewer)["series"].items():
        assert row == [-50, None, -70, -90], name


def test_each_extreme_comes_from_its_own_detector(service, viewer):
    feed = Feed()
    for n in range(21):
        feed.add(
            [-100.0] * 2,
            180 * n,
            maximum=np.array([-60.0 - n] * 2),
            minimum=np.array([-120.0 + n] * 2),
        )
    feed.fold()
    series = history(viewer)["series"]
    assert [series[name][0][0] for name in ("minimum", "mean", "maximum")] == [-120, -100, -60]


def test_occupancy_is_as_measured_or_else_the_share_of_results_above_the_floor(service, viewer):
    timed, plain = Feed("timed"), Feed()
    for n in range(80):
        timed.add([-100.0] * 2, occupancy=np.array([10.0, n]))
        plain.hear(*[(FIRST + 50 * STEP, 0, 20)] * (n % 4 == 0), points=100)
    plain.fold()
    assert history(viewer, entry="timed", statistics="occupancy")["series"] == {
        "occupancy": [[10, 39.5]]
    }
    (row,) = history(viewer, statistics="occupancy")["series"]["occupancy"]
    assert (row[50], sum(row[:48] + row[53:])) == (25, 0)


def test_doubtful_results_are_counted_and_can_be_left_out(service, viewer):
    feed = Feed()
    for n in range(66):
        feed.add(
            [-100.0 + 10 * (n % 3)] * 2, warnings=[[], ["flagged_points"], ["overload"]][n % 3]
        )
    feed.fold()
    for leave_out, counts, highest in (
        ("", (66, 44, 22, 0), -80),
        ("overloaded", (44, 22, 0, 22), -90),
        ("doubtful", (22, 0, 0, 44), -100),
    ):
        answer = history(viewer, leave_out=leave_out)
        assert (
            *answer["counts"],
            *answer["doubtful"],
            *answer["overloaded"],
            answer["left_out"],
        ) == counts
        assert answer["series"]["maximum"] == [[highest] * 2]
        assert len(answer["warnings"]) == (counts[1] > 0) + (counts[2] > 0)


@pytest.mark.parametrize(
    "other",
    [
        {"units": "dBFS"},
        {"reference": "isotropic"},
        {"settings": {"gain": 20}},
        {"first": FIRST + 1},
    ],
)
def test_units_planes_and_settings_are_never_mixed(service, viewer, other):
    feed = Feed()
    for level, scaled in ((-30.0, other), (-30.0, other), (-90.0, {})):
        feed.add([level] * 2, scaled=scaled)
    latest = history(viewer)
    assert (latest["counts"], latest["series"]["maximum"]) == ([1], [[-90] * 2])
    (earlier,) = latest["other_setups"]
    assert earlier["results"] == 2
    assert f"ask for setup {earlier['setup']}" in latest["warnings"][0]
    assert history(viewer, setup=earlier["setup"])["series"]["minimum"] == [[-30] * 2]
    assert history(viewer, stop=iso(100))["other_setups"] == []


def test_rows_too_fine_to_read_in_time_are_lined_up_with_the_summaries(days):
    def plan(step, work):
        question = reading.Question(start=at(1000), time_step=step, statistics=("maximum",))
        return reading.History(Setup.objects.get(), question, reading.QUICK._replace(work=work))

    assert [plan(HOUR, work).period.start for work in (2e6, 2e5)] == [at(1000), at(600)]
    with pytest.raises(InvalidInputError, match="time_step: too much"):
        plan(60, 2e5)


def test_a_summary_that_goes_while_it_is_read_gives_no_wrong_answer(days, viewer):
    Tile.objects.filter(summary=Summary.objects.filter(parent=None).first()).delete()
    assert viewer.get("history/", {"entry": "band"}).status_code == 503


@pytest.mark.parametrize(
    "query",
    [
        {"entry": ""},
        {"start": "yesterday"},
        {"stop": iso(-5), "start": iso(0)},
        {"statistics": "mean,p101"},
        {"statistics": ","},
        {"time_step": "0"},
        {"time_step": "nan"},
        {"time_step": 1, "stop": (ORIGIN + timedelta(days=9)).isoformat()},
        {"frequency_start": "1 GHz"},
        {"frequency_stop": 1, "frequency_start": 2},
        {"frequency_step": "wide"},
        {"leave_out": "bad"},
        {"setup": 99},
        {"statistic": "mean"},
    ],
)
def test_a_bad_question_names_its_field(service, viewer, query):
    Feed().hear()
    reply = viewer.get("history/", {"entry": "band"} | query)
    assert (reply.status_code, [*reply.json()]) == (400, [next(iter(query))])


def test_an_unknown_entry_and_one_with_no_spectra(service, viewer):
    Feed()
    assert history(viewer, statistics="mean")["series"] == {"mean": []}
    reply = viewer.get("history/", {"entry": "bandd"})
    assert (reply.status_code, "band" in reply.json()["detail"].partition("bandd")[2]) == (
        404,
        True,
    )
