import numpy as np
import pytest

from bandwatch.monitoring.emissions import log
from bandwatch.monitoring.models import Emission
from tests.support.sweeps import FIRST, FLOOR, STEP, Feed, at, iso, scale, sweep

MIDDLE = FIRST + 2e6
CARRIER = (MIDDLE, 0, 30)


@pytest.fixture
def feed(service):
    return Feed()


def rows(caller, **query):
    return caller.json("emissions/", limit=100, **query)["results"]


@pytest.mark.parametrize("width", [0, 200e3, 1e6])
def test_one_transmitter_is_one_row_however_it_fades(feed, viewer, width):
    for height in [5, 4, 6, 7, 5, 9, 15, 40, 30, 8, 5, 6, 4, -20, 6, 25] * 3:
        feed.hear((MIDDLE + feed.chance.normal(0, 1e3), width, height))
    (row,) = rows(viewer)
    assert row["frequency"] == pytest.approx(MIDDLE, abs=STEP + width / 50)
    assert row["bandwidth"] == pytest.approx(width + STEP, abs=2 * STEP, rel=0.1)
    assert (row["entry"], row["units"]) == ("band", "dBm")
    assert FLOOR + 39.5 < row["peak_level"] < FLOOR + 44


def test_its_sightings_and_duty_cycle(feed, viewer):
    feed.hear(times=5)
    for height, times in ((30, 3), (-99, 2), (35, 2), (-99, 10), (20, 3)):
        feed.hear((MIDDLE, 0, height), times=times)
    (row,) = rows(viewer)
    assert (row["times_seen"], row["duty_cycle"]) == (8, 40)
    assert (row["first_seen"][11:16], row["last_seen"][11:16]) == ("00:05", "00:24")
    sightings = viewer.json(row["sightings"])["results"]
    assert [
        (
            each["start"][11:16],
            each["stop"][11:16],
            each["results"],
            round(each["peak_level"] - FLOOR),
        )
        for each in sightings
    ] == [
        ("00:22", "00:24", 3, 20),
        ("00:05", "00:11", 5, 35),
    ]
    assert rows(viewer, start=iso(13 * 60), stop=iso(21 * 60)) == []
    assert len(rows(viewer, start=iso(13 * 60), stop=iso(23 * 60))) == 1
    assert [len(rows(viewer, frequency_start=MIDDLE + beyond)) for beyond in (1e3, 1e5)] == [1, 0]


def test_results_that_did_not_cover_it_leave_its_duty_cycle_alone(feed, viewer):
    feed.hear(CARRIER, times=2)
    feed.hear(times=3, points=100)
    feed.hear(times=3, scaled={"units": "dBFS"})
    feed.hear(times=2)
    assert rows(viewer)[0]["duty_cycle"] == 50


def test_a_drifting_transmitter_is_followed(feed, viewer):
    for n in range(100):
        feed.hear((MIDDLE + 600 * n, 0, 30))
    (row,) = rows(viewer)
    assert row["frequency"] == pytest.approx(MIDDLE + 60e3, abs=STEP)


def test_neighbours_that_run_together_stay_two(feed, viewer):
    pair = [(MIDDLE - 100e3, 195e3, 30), (MIDDLE + 100e3, 195e3, 34)]
    for emitters in (pair[:1], pair[1:], pair, pair, pair):
        feed.hear(*emitters)
    assert [(round(each["frequency"], -4), each["times_seen"]) for each in rows(viewer)] == [
        (each[0], 4) for each in pair
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_wide_signal_and_a_narrow_one_in_its_band_are_two(feed, viewer, order):
    for emitter in [(MIDDLE, 600e3, 30), (MIDDLE + 150e3, 0, 30)][::order] * 2:
        feed.hear(emitter, times=2)
    assert [each["times_seen"] for each in rows(viewer)] == [4, 4]


@pytest.mark.parametrize(
    ("strays", "newcomer"),
    [
        ([(MIDDLE, 70e3, 10)], (MIDDLE + 30e3, 0, 11)),
        ([(MIDDLE, 0, 10)], (MIDDLE + 30e3, 100e3, 10)),
        ([(MIDDLE + offset, 15e3, 12) for offset in (-4e4, 0, 4e4)], (MIDDLE, 100e3, 10)),
    ],
)
def test_a_newcomer_is_not_taken_for_strays_of_long_ago(feed, viewer, strays, newcomer):
    for stray in strays:
        feed.hear(stray, times=2)
        feed.hear(times=11)
    feed.hear(newcomer, times=2)
    (row,) = rows(viewer, start=iso(feed.seconds - 60))
    assert (row["frequency"], row["times_seen"]) == (pytest.approx(newcomer[0], abs=STEP / 2), 2)


def test_a_newcomer_that_wavers_towards_a_stray_keeps_its_own_row(feed, viewer):
    feed.hear((MIDDLE, 50e3, 15), times=3)
    feed.hear(times=11)
    for offset in (20e3, 0):
        feed.hear((MIDDLE + offset, 50e3, 15))
    assert sorted(each["times_seen"] for each in rows(viewer)) == [2, 3]


def test_a_rare_transmitter_is_known_again(feed, viewer):
    for height in (30, 12, 45, 9):
        feed.hear((MIDDLE + feed.chance.normal(0, 1e3), 50e3, height))
        feed.hear(times=11)
    assert [each["times_seen"] for each in rows(viewer)] == [4]


def test_sweeps_that_missed_its_middle_do_not_drag_a_row_aside(feed, viewer):
    pieces = (MIDDLE - 25e3, 0, 40), (MIDDLE + 20e3, 15e3, 45)
    for _ in range(8):
        feed.hear((MIDDLE, 65e3, 40), times=3)
        feed.hear(*pieces)
    (row,) = rows(viewer)
    assert row["frequency"] == pytest.approx(MIDDLE, abs=STEP / 4)


def test_an_overloaded_result_adds_only_what_overloaded_it(feed, viewer):
    feed.hear((MIDDLE, 0, 80), (MIDDLE + 1e6, 0, 30), warnings=["overload"])
    assert [round(each["frequency"], -4) for each in rows(viewer)] == [MIDDLE]


def test_splatter_is_no_row_even_if_the_sweep_missed_its_carrier(feed, viewer):
    feed.hear((MIDDLE, 0, 70), times=2)
    apart = scale(400).frequencies - MIDDLE
    splatter = 1e7 * (STEP / (np.pi * np.maximum(apart, STEP))) ** 2 / 10
    feed.hear(floor=FLOOR + 10 * np.log10(1 + splatter * (apart > 4e4) * (apart < 25e4)))
    assert len(rows(viewer)) == 1


def test_a_faint_click_beside_a_strong_signal_is_no_row_but_a_burst_is(feed, viewer):
    strong, brief = (MIDDLE, 0, 70), [(MIDDLE + 5e5, 0, 17), (MIDDLE - 5e5, 0, 30)]
    peaks = sweep(feed.chance, [strong, *brief], floor=FLOOR + 8)
    feed.add(sweep(feed.chance, [strong], averages=300), maximum=peaks)
    assert [round(each["frequency"] - MIDDLE, -5) for each in rows(viewer)] == [-5e5, 0]


def test_the_log_is_bounded_and_keeps_what_people_have_marked(feed, operator, monkeypatch):
    monkeypatch.setattr(log, "MOST_EMISSIONS", 10)
    feed.hear(CARRIER)
    operator.patch(rows(operator)[0]["self"], {"label": "ours"})
    for n in range(15):
        feed.hear((FIRST + 1e5 * (n + 1), 0, 30))
    assert Emission.objects.count() <= 10
    assert len(rows(operator, search="ours")) == 1
    assert Emission.objects.filter(last_seen=at(feed.seconds)).exists()


def test_operators_label_and_ignore_and_change_nothing_else(feed, operator, viewer):
    feed.hear(CARRIER)
    (row,) = rows(viewer)
    assert viewer.patch(row["self"], {"label": "x"}).status_code == 403
    changed = operator.patch(
        row["self"], {"label": "<b>=1</b>", "ignored": True, "frequency": 1}
    ).json()
    assert changed == row | {"label": "<b>=1</b>", "ignored": True}
    assert [len(rows(viewer, ignored=each)) for each in ("true", "false")] == [1, 0]
    assert [*operator.patch(row["self"], {"label": "x" * 201}).json()] == ["label"]


def test_stations_are_heard_silent_off_frequency_or_over_their_limit(feed, operator):
    def station(name, megahertz, **more):
        reply = operator.post(
            "stations/", {"name": name, "frequency": f"{megahertz} MHz", "bandwidth": "100k"} | more
        )
        assert reply.status_code == 201, reply.content
        return reply.json()

    heard = station("heard", 430.5)
    feed.hear(*[(FIRST + offset, 80e3, 30) for offset in (0.5e6, 1.03e6, 1.5e6, 3e6)], times=3)
    station("off_frequency", 431)
    station("over_limit", 431.5, level_limit=-90)
    station("silent", 432)
    station("not_measured", 500)
    listed = operator.json("stations/")["results"]
    assert [each["state"] for each in listed] == [each["name"] for each in listed]
    assert [each["name"] for each in operator.json("stations/", state="silent")["results"]] == [
        "silent"
    ]
    assert [(each["station"], each["state"]) for each in rows(operator)] == [
        *((name, name) for name in ("heard", "off_frequency", "over_limit")),
        (None, "unlisted"),
    ]
    assert rows(operator)[1]["frequency_offset"] == pytest.approx(30e3, abs=3e3)
    operator.patch(heard["self"], {"frequency": 433e6})
    assert [round(each["frequency"], -5) for each in rows(operator, listed="false")] == [430.5e6]
    operator.delete(heard["self"])
    assert len(rows(operator, listed="false")) == 2
    feed.hear(times=20)
    assert operator.json("stations/", state="silent")["count"] == 3
    assert operator.json("stations/", state="silent", start=iso(0))["count"] == 1
    feed.seconds += 7200
    feed.hear((FIRST + 1.5e6, 80e3, 12))
    for period, state in (
        ({}, "heard"),
        ({"start": iso(0)}, "over_limit"),
        ({"start": iso(3600), "stop": iso(4000)}, "not_measured"),
    ):
        assert operator.json("stations/", search="over", **period)["results"][0]["state"] == state


@pytest.mark.parametrize(
    "bad",
    [
        {"frequency": "high"},
        {"bandwidth": 0},
        {"name": ""},
        {"latitude": 91},
        {"longitude": None, "latitude": 1},
    ],
)
def test_a_bad_station_names_its_field(service, operator, bad):
    reply = operator.post("stations/", {"name": "a", "frequency": 1e6, "bandwidth": 1e3} | bad)
    assert (reply.status_code, [*reply.json()]) == (400, [next(iter(bad))])
