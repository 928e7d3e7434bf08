"""What keeps a person from being misled: events, states, estimates and misspelt filters."""

from datetime import timedelta

import pytest
from django.utils import timezone

from scheduler.loop import transactions
from scheduler.models import ScheduleEntry, TaskResult

RESULTS = "tasks/completed/entry/"


@pytest.fixture
def stored(operator):
    """Results as every release has stored them, an hour apart from midnight."""
    operator.schedule(is_active=False)
    rows = [
        ("success", "Event above -70.0 dBm after 0.120 s", 900),
        ("success", "No event above -70.0 dBm in 5000 ms", 0),
        ("success", "At 10°: No event above 3.0 dBFS in 5 ms. At 20°: No event above 3.0", 0),
        ("success", "Simulated radio is healthy: -40.0 dBFS at 98 MHz", 0),
        ("failure", "interrupted", 0),
    ]
    for hour, (status, detail, size) in enumerate(rows):
        times = dict.fromkeys(("scheduled", "started", "finished"), f"2026-01-01T0{hour}:00Z")
        fields = {"status": status, "detail": detail, "size": size, **times}
        TaskResult.objects.create(entry=ScheduleEntry.objects.get(), task_id=hour + 1, **fields)


def ids(page):
    return [each["task_id"] for each in page["results"]]


def test_stored_triggers_are_told_apart_and_filtered(stored, operator):
    events = [each["event"] for each in operator.json(RESULTS)["results"]]
    assert events == [True, False, False, None, None]
    assert ids(operator.json(RESULTS, event="true")) == [1]
    assert operator.delete(f"{RESULTS}?event=none").status_code == 400
    assert operator.delete(f"{RESULTS}?event=false").status_code == 204
    assert ids(operator.json(RESULTS)) == [1, 4, 5]


def test_a_real_trigger_says_whether_it_fired(service, operator):
    band = {"frequency_start": "999.9 MHz", "frequency_stop": "1000.1 MHz", "sample_rate": 1e6}
    for name, threshold in (("loud", -70), ("quiet", -40)):
        values = band | {"threshold": threshold, "timeout_ms": 5, "duration_ms": 1}
        operator.schedule(name, action="triggered_iq", parameters=values)
    service.run_due()
    results = [operator.json(f"tasks/completed/{name}/1/") for name in ("loud", "quiet")]
    assert [(r["status"], r["event"]) for r in results] == [("success", True), ("success", False)]


@pytest.mark.parametrize(
    ("query", "chosen", "warning"),
    [
        ("start_after=2026-01-01T03:00Z", [4, 5], "Took 'start_after' for 'started_after'."),
        ("Status=failure", [5], "Took 'Status' for 'status'."),
        ("start_after=soon", None, "Ignored 'start_after'; did you mean 'started_after'?"),
        ("started_at=2026-01-01T03:00Z", None, "Ignored 'started_at'; did you mean 'started_af"),
        ("Limit=1&limit=2", [1, 2], "Ignored 'Limit'; did you mean 'limit'?"),
        ("stat%0Aus%E2%82%AC=failure", [5], r"Took 'stat\nus\u20ac' for 'status'."),
    ],
)
def test_a_near_miss_is_never_refused_or_passed_over(stored, operator, query, chosen, warning):
    reply = operator.get(f"{RESULTS}?{query}")
    assert ids(page := reply.json()) == (chosen or [1, 2, 3, 4, 5])
    assert next(iter(page)) == "warnings"
    assert page["warnings"] == [reply["Bandwatch-Query-Warning"]]
    assert page["warnings"][0].startswith(warning)


def test_near_misses_are_noticed_on_other_routes_and_strangers_are_not(stored, operator):
    for path in ("schedule/?serach=x", "tasks/upcoming/?horizons=5", f"{RESULTS}1/?dialct=scos"):
        assert operator.get(path)["Bandwatch-Query-Warning"]
    assert (
        "Took"
        in operator.get(f"{RESULTS}archive/?start_after=2030-01-01")["Bandwatch-Query-Warning"]
    )
    assert list(operator.json(RESULTS, _="123")) == ["count", "next", "previous", "results"]
    assert operator.delete(f"{RESULTS}?start_after=2026-01-01T03:00Z").status_code == 400


@pytest.mark.parametrize(("interval", "afterwards"), [(60, "paused"), (None, "ended")])
def test_a_paused_entry_is_finishing_while_its_task_runs(service, operator, interval, afterwards):
    assert operator.schedule(interval=interval)["state"] == "active"
    result, _ = transactions.claim(timezone.now(), timezone.now())
    paused = operator.patch("schedule/entry/", {"is_active": False}).json()
    assert (paused["state"], paused["running_task_id"]) == ("finishing", 1)
    transactions.finish(result, service.measure(result), timezone.now())
    (entry,) = operator.json("schedule/")["results"]
    assert (entry["state"], entry["running_task_id"]) == (afterwards, None)


def test_an_estimate_stores_nothing_and_is_what_the_entry_then_gets(operator, viewer, rival):
    start = (timezone.now() + timedelta(hours=1)).isoformat()
    values = {"sample_rate": 1e6, "duration_ms": 2000}
    draft = {"action": "iq", "parameters": values, "interval": 3600, "start": start}
    estimate = operator.post("tasks/estimate/", draft).json()
    assert estimate["expected_seconds"] == pytest.approx(2, abs=0.05)
    assert estimate["expected_bytes"] == pytest.approx(2e6 * 8, rel=0.01)
    assert estimate["bytes_per_day"] == 24 * estimate["expected_bytes"]
    assert not ScheduleEntry.objects.exists()
    assert operator.schedule(**draft)["bytes_per_day"] == estimate["bytes_per_day"]
    assert "Collides with entry" in operator.post("tasks/estimate/", draft).json()["warnings"][0]

    change = operator.post("schedule/entry/estimate/", {"interval": 7200}).json()
    assert change == estimate | {"bytes_per_day": 12 * estimate["expected_bytes"]}
    assert operator.json("schedule/entry/")["interval"] == 3600
    assert "action" in operator.post("tasks/estimate/", {"action": "nothing"}).json()
    assert viewer.post("tasks/estimate/", draft).status_code == 403
    assert rival.post("schedule/entry/estimate/", {}).status_code == 403


def test_a_forgotten_unit_gets_a_warning(operator):
    span = {"frequency_start": 88, "frequency_stop": 108}
    warnings = operator.schedule(action="swept_tuned", parameters=span)["warnings"]
    assert [each.rpartition(" ")[2] for each in warnings] == ["88M.", "108M."]
