import numpy as np
import pytest

from bandwatch.monitoring.models import Notice, Source
from bandwatch.monitoring.watches import health
from tests.support.sweeps import FIRST, FLOOR, STEP, Feed, at, scale, sweep

KNOWN, STRANGER = (FIRST + 1e6, 100e3, 30), (FIRST + 3e6, 0, 25)


@pytest.fixture
def feed(service):
    return Feed()


@pytest.fixture
def watch(feed, operator):
    def make(condition, expect=201, **fields):
        reply = operator.post(
            "watches/", {"name": "w", "entry": "band", "condition": condition} | fields
        )
        assert reply.status_code == expect, reply.content
        return reply.json()

    return make


@pytest.fixture
def alerts(operator):
    return lambda **query: operator.json("alerts/", ordering="opened", limit=100, **query)[
        "results"
    ]


def test_one_episode_gives_one_alert_and_the_next_another(feed, watch, alerts):
    watch("new", learning_seconds="5 min", callback_url="https://hooks.example/x")
    feed.hear(KNOWN, times=8)
    assert alerts() == []
    feed.hear(KNOWN, STRANGER, times=20)
    (alert,) = alerts()
    assert (alert["watch"], alert["opened"][11:16], alert["closed"]) == ("w", "00:08", None)
    assert (alert["frequency"], alert["level"]) == (
        pytest.approx(STRANGER[0], abs=STEP / 2),
        pytest.approx(FLOOR + 25, abs=0.5),
    )
    assert alert["detail"].startswith("A new emission at 433 MHz")
    assert alert["result"].endswith("/tasks/completed/band/9/")
    feed.hear(KNOWN, times=5)
    feed.hear(STRANGER)
    assert [each["closed"] and each["closed"][11:16] for each in alerts()] == ["00:32", None]
    assert len(alerts(open="true")) == 1
    assert list(Notice.objects.values_list("event", flat=True)) == ["opened", "closed", "opened"]


@pytest.mark.parametrize("share", [0.2, 0.5])
def test_a_signal_that_most_sweeps_miss_is_still_one_episode(feed, watch, alerts, share):
    watch("new", learning_seconds=0)
    for _ in range(150):
        feed.hear(*[STRANGER] * (feed.chance.random() < share))
    assert len(alerts()) == 1


def test_quiet_seconds_hold_an_alert_open_across_pauses(feed, watch, alerts):
    watch("new", learning_seconds=0, quiet_seconds="30 min")
    for _ in range(2):
        feed.hear(STRANGER, times=15)
        feed.hear(times=20)
    assert [each["closed"] for each in alerts()] == [None]


def test_the_skirt_of_its_neighbour_does_not_bring_a_stranger_back(feed, watch, alerts):
    watch("new", learning_seconds="5 min")
    station = (KNOWN[0], 150e3, 45)
    feed.hear(station, times=8)
    feed.hear(station, (KNOWN[0] + 130e3, 0, 12), times=10)
    feed.hear(station, times=10)
    feed.hear((KNOWN[0], 70e3, 48), (KNOWN[0], 280e3, 12), times=3)
    assert [each["closed"] is not None for each in alerts()] == [True]


def test_an_alert_gives_the_frequency_heard_where_that_is_not_its_rows(feed, watch, alerts):
    watch("new", learning_seconds=0)
    feed.hear((STRANGER[0], 120e3, 25), times=10)
    feed.hear(times=20)
    feed.hear((STRANGER[0] + 45e3, 40e3, 25))
    first, second = alerts()
    assert second["emission"] == first["emission"]
    assert second["frequency"] == pytest.approx(STRANGER[0] + 45e3, abs=STEP / 2)


def test_a_weak_emitter_waits_for_its_second_sighting(feed, watch, alerts):
    watch("new", learning_seconds=0)
    counts = []
    for _ in range(2):
        feed.hear((STRANGER[0], 0, 10))
        counts.append(len(alerts()))
    assert counts == [0, 1]


def test_what_was_logged_before_the_watch_is_new_unless_it_is_learned(
    feed, watch, alerts, operator
):
    feed.hear(KNOWN, STRANGER)
    watch("new", learning_seconds=120)
    feed.hear(KNOWN, times=2)
    assert operator.json("watches/w/")["learning_until"][11:16] == "00:03"
    feed.hear(KNOWN, STRANGER)
    assert [round(each["frequency"], -5) for each in alerts()] == [STRANGER[0]]


def test_another_span_is_learned_afresh(feed, watch, alerts):
    watch("new", learning_seconds=120)
    feed.hear(KNOWN, times=4, points=200)
    feed.hear(KNOWN, STRANGER, times=4)
    assert alerts() == []


def test_a_band_a_pause_and_ignoring(feed, watch, alerts, operator):
    watch("new", learning_seconds=0, frequency_start="432 MHz", frequency_stop="434 MHz")
    feed.hear(KNOWN, STRANGER)
    (alert,) = alerts()
    operator.patch("watches/w/", {"is_active": False})
    feed.hear(STRANGER)
    operator.patch(alert["emission"], {"ignored": True})
    operator.patch("watches/w/", {"is_active": True})
    feed.hear(STRANGER)
    assert [bool(each["closed"]) for each in alerts()] == [True]


def test_above_a_level_and_above_a_mask(feed, watch, alerts):
    watch("above", threshold=FLOOR + 27)
    watch("above", name="mask", threshold=[["430 MHz", FLOOR + 50], ["433.5 MHz", FLOOR + 15]])
    feed.hear(KNOWN, STRANGER, (FIRST + 3.8e6, 0, 26), times=3)
    assert [(each["watch"], round(each["frequency"], -5)) for each in alerts()] == [
        ("mask", STRANGER[0]),
        ("w", KNOWN[0]),
    ]


def test_a_floor_that_rises_above_the_level_is_one_alert(feed, watch, alerts):
    watch("above", threshold=FLOOR + 20)
    feed.hear(times=10, floor=FLOOR + 20)
    assert [each["emission"] for each in alerts()] == [None]


def test_a_keyed_signals_splatter_is_part_of_its_alert(feed, watch, alerts):
    watch("above", threshold=FLOOR + 25)
    keyed, apart = (FIRST + 2e6, 0, 70), np.abs(np.arange(400) - 200)
    peaks = sweep(feed.chance, [keyed], floor=FLOOR + 60 - 20 * np.log10(np.maximum(apart, 1)))
    feed.add(sweep(feed.chance, [keyed]), maximum=peaks)
    assert [round(each["frequency"], -5) for each in alerts()] == [keyed[0]]


def test_a_threshold_is_not_compared_with_other_units(feed, watch, alerts, operator):
    watch("above", threshold=-40)
    feed.hear(KNOWN, scaled={"units": "dBFS"})
    assert operator.json("watches/w/")["units"] == "dBFS"
    feed.hear(KNOWN, times=3)
    assert [each["detail"][:51] for each in alerts()] == [
        "The threshold is in dBFS, but the results are now i"
    ]


@pytest.mark.parametrize("fields", [{}, {"threshold": FLOOR + 15}])
def test_absent_from_a_band(feed, watch, alerts, fields):
    watch("absent", frequency_start=432.99e6, frequency_stop=433.01e6, **fields)
    for emitters, times in (([STRANGER], 3), ([], 2), ([STRANGER], 1)):
        feed.hear(KNOWN, *emitters, times=times)
    for _ in range(4):
        feed.add(np.where(scale(400).frequencies > 432e6, np.nan, FLOOR))
    assert alerts() == []
    feed.hear(KNOWN, times=20)
    feed.hear(STRANGER, times=10)
    assert [(each["frequency"], bool(each["closed"])) for each in alerts()] == [(433e6, True)]


def test_absent_learns_which_carriers_are_steady(feed, watch, alerts):
    watch("absent", learning_seconds=600)
    for n in range(12):
        feed.hear(KNOWN, STRANGER, *[(FIRST + 2e6, 0, 30)] * (n % 2))
    feed.hear(KNOWN, times=6)
    assert [each["detail"] for each in alerts()] == ["The carrier at 433 MHz has gone"]


def test_absent_learns_them_again_after_a_calibration(feed, watch, alerts):
    watch("absent", learning_seconds=180)
    feed.hear(KNOWN, STRANGER, times=4, scaled={"units": "dBFS"})
    feed.hear(KNOWN, STRANGER, times=4)
    feed.hear(KNOWN, times=3)
    assert [each["detail"] for each in alerts()] == ["The carrier at 433 MHz has gone"]


def test_unlisted_and_a_stations_own_limit(feed, watch, alerts, operator):
    assert "every emission" in watch("unlisted")["warnings"][0]
    operator.post(
        "stations/",
        {"name": "Link", "frequency": KNOWN[0], "bandwidth": 1e5, "level_limit": FLOOR + 40},
    )
    watch("above", name="limits")
    feed.hear(KNOWN, STRANGER)
    feed.hear((*KNOWN[:2], 45), STRANGER)
    assert [each["detail"].partition(" at ")[0] for each in alerts()] == [
        "An unlisted emission",
        "Link is above its limit of -70 dBm",
    ]


def test_results_from_before_the_watch_raise_nothing(feed, watch, alerts):
    watch("above", threshold=FLOOR + 10)
    feed.seconds = -120 * 365 * 86_400
    feed.hear(KNOWN)
    assert alerts() == []


def test_health_opens_and_closes_with_the_trouble(feed, watch, alerts):
    watch("health", entry=None)
    watch("health", name="mine")
    troubles = [
        health.Trouble("disk", "Full"),
        health.Trouble("overload", "Loud", source=Feed("other").source),
    ]
    for seconds, present in enumerate([troubles, troubles, troubles[1:]]):
        health.review(present.copy, at(seconds))
    assert {(each["watch"], each["detail"], bool(each["closed"])) for each in alerts()} == {
        ("w", "Full", True),
        ("mine", "Full", True),
        ("w", "Loud", False),
    }
    assert len(alerts()) == 3


def test_an_entrys_roles_limit_all_that_comes_of_it(feed, watch, alerts, viewer, admin, rival):
    watch("new", learning_seconds=0, callback_url="https://hooks.example/secret")
    feed.hear(STRANGER)
    (alert,) = alerts()
    paths = [alert["self"], alert["emission"], f"{alert['emission']}sightings/", "watches/w/"]
    assert {viewer.get(path).status_code for path in paths} == {200}
    assert {viewer.json("watches/w/")[key] for key in ("callback_url", "callback_secret")} == {None}
    assert {rival.patch(path, {}).status_code for path in (paths[0], paths[3])} == {403}
    Source.objects.update(roles="admin")
    assert {viewer.get(path).status_code for path in paths} == {404}
    assert {viewer.json(route)["count"] for route in ("alerts/", "emissions/", "watches/")} == {0}
    assert (
        rival.post("watches/", {"name": "x", "entry": "band", "condition": "new"}).status_code
        == 403
    )
    feed.hear(KNOWN)
    assert admin.json("alerts/")["count"] == 1


@pytest.mark.parametrize(
    ("condition", "bad"),
    [
        ("new", {"name": "a b"}),
        ("new", {"entry": "none"}),
        ("new", {"entry": None}),
        ("new", {"threshold": -50}),
        ("new", {"learning_second": 5}),
        ("new", {"learning_seconds": -1}),
        ("new", {"frequency_stop": 1, "frequency_start": 2}),
        ("new", {"notify": ["mailto://someone@example.org"]}),
        ("new", {"callback_url": "ftp://example.org"}),
        ("new", {"follow_up": "iq"}),
        ("new", {"follow_up": {"action": "sync_gps"}}),
        ("new", {"follow_up": {"action": "iq", "parameters": {"duration_ms": -1}}}),
        ("health", {"follow_up": {"action": "iq"}}),
        ("above", {"threshold": None}),
        ("above", {"threshold": "loud"}),
        ("above", {"threshold": True}),
        ("above", {"threshold": [[2, -50], [1, -50]]}),
        ("above", {"threshold": [[1, -50], [2, None]]}),
        ("above", {"units": "watts", "threshold": 1}),
        ("absent", {"threshold": [[1, -50], [2, -50]]}),
    ],
)
def test_a_bad_watch_names_its_field(watch, condition, bad):
    assert [*watch(condition, expect=400, **bad)] == [next(iter(bad))]
