from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from bandwatch.service.supervision.heartbeat import Heartbeat
from scheduler.cancelling import cancel
from scheduler.loop import transactions
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.radio.messages import Outcome
from scheduler.storage import filling

RUNNING = "tasks/running/"
TEN_SECONDS = {"action": "iq", "parameters": {"duration_ms": 10_000, "sample_rate": 1e5}}


@pytest.fixture
def running(service, operator):
    operator.schedule(**TEN_SECONDS, callback_url="https://receiver.example/")
    return transactions.claim(timezone.now(), timezone.now())[0]


def test_with_no_task_there_is_nothing_to_see_or_to_end(service, admin):
    assert (admin.get(RUNNING).status_code, admin.delete(RUNNING).status_code) == (404, 404)


def test_progress_is_the_share_of_the_expected_time_and_never_whole(running, viewer):
    def progress_after(seconds):
        TaskResult.objects.update(started=timezone.now() - timedelta(seconds=seconds))
        return viewer.json(RUNNING)["progress"]

    assert viewer.json(RUNNING).items() >= {"name": "entry", "task_id": 1, "data": []}.items()
    assert 0.4 <= progress_after(4) < 0.9
    assert progress_after(60) == 0.99


def test_only_its_owner_or_an_admin_ends_it(running, viewer, rival, operator):
    assert [each.delete(RUNNING).status_code for each in (viewer, rival, operator)] == [
        403,
        403,
        204,
    ]


def test_a_cancelled_task_is_a_failure_with_no_files_even_if_it_got_to_its_end(
    service, running, admin
):
    outcome = service.measure(running)
    admin.delete(RUNNING)
    transactions.finish(running, outcome, timezone.now())
    shown = admin.json("tasks/completed/entry/1/")
    assert (shown["status"], shown["detail"], shown["data"]) == (
        "failure",
        "cancelled by admin",
        [],
    )
    assert shown["callback"]["state"] == "pending"
    assert service.files() == []
    assert admin.json("schedule/entry/")["is_active"] is False
    assert admin.json("status")["tasks"]["failures_in_a_row"] == 0
    assert admin.json("audit/")["results"][0]["message"] == "cancelled the task 1 of entry"


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("name=entry&task_id=1", 204),
        ("task_id=2", 409),
        ("name=other", 409),
        ("task=1", 400),
        ("task_id=", 400),
    ],
)
def test_a_request_can_say_which_task_it_means(running, admin, query, code):
    assert admin.delete(f"{RUNNING}?{query}").status_code == code
    assert TaskResult.running().exists() is (code != 204)


def test_continuous_and_an_interval_take_each_others_place(service, admin):
    assert "continuous" in admin.schedule(continuous=True, interval=5, expect=400)
    admin.schedule(interval=5)
    shown = admin.patch("schedule/entry/", {"continuous": True}).json()
    assert (shown["continuous"], shown["interval"]) == (True, None)
    assert admin.put("schedule/entry/", shown).json()["continuous"] is True
    shown = admin.patch("schedule/entry/", {"interval": 7}).json()
    assert (shown["continuous"], shown["interval"]) == (False, 7)


def run(succeeds):
    """The next task, whenever it is due."""
    later = timezone.now() + timedelta(seconds=10 * TaskResult.objects.count() + 1)
    result, _ = transactions.claim(later, later)
    transactions.finish(result, Outcome(succeeds, "no signal path", later), later)


def test_three_failures_in_a_row_are_not_healthy_until_a_task_succeeds(service, admin):
    seen = []
    for number, succeeds in enumerate([False, False, False, True]):
        admin.schedule(f"once{number}")
        run(succeeds)
        seen.append(admin.json("status")["tasks"])
    assert [each["healthy"] for each in seen] == [True, True, False, True]
    assert seen[2]["detail"] == "the latest 3 tasks have failed: no signal path"


def test_an_entry_that_always_fails_is_named_although_others_succeed(service, admin):
    admin.schedule("broken", interval=1)
    for _ in range(3):
        run(succeeds=False)
    admin.schedule("sound", start="2020-01-01T00:00Z")
    run(succeeds=True)
    assert admin.json("status")["tasks"]["failing_entries"] == ["broken"]
    admin.patch("schedule/broken/", {"is_active": False})
    assert admin.json("status")["tasks"]["healthy"] is True


@pytest.fixture
def ten_gigabytes(service, monkeypatch):
    monkeypatch.setattr(
        filling, "free_bytes", lambda folder: 10**10 + service.options.reserve_bytes
    )


def days_left(entry):
    if entry["disk_full_at"] is None:
        return None
    return (datetime.fromisoformat(entry["disk_full_at"]) - timezone.now()) / timedelta(days=1)


# Ten seconds at 100 kS/s are 8 MB.
def test_an_entry_says_what_it_stores_in_a_day_and_when_all_will_fill_the_disk(
    ten_gigabytes, admin
):
    first = admin.schedule(**TEN_SECONDS, interval=864)
    assert first["bytes_per_day"] == pytest.approx(800e6, rel=0.01)
    assert (days_left(first), first["warnings"]) == (pytest.approx(12.5, rel=0.01), [])
    second = admin.schedule("second", **TEN_SECONDS, continuous=True)
    assert second["bytes_per_day"] == pytest.approx(8640 * 8e6, rel=0.02)
    assert days_left(second) == pytest.approx(10e9 / (8740 * 8e6), rel=0.02)
    assert "the disk will be full" in second["warnings"][-1]


@pytest.mark.parametrize(
    ("fields", "options", "days"),
    [
        ({"relative_stop": 12 * 86_400}, {}, None),
        ({"relative_stop": 13 * 86_400}, {}, 12.5),
        ({}, {"retention_days": 12}, None),
        ({}, {"retention_days": 13}, 12.5),
        ({}, {"retention_mb": 9000}, None),
        ({}, {"retention_mb": 11_000}, 12.5),
    ],
)
def test_the_disk_does_not_fill_if_the_entry_ends_or_retention_sets_in_first(
    service, ten_gigabytes, admin, fields, options, days
):
    service.configure(**options)
    entry = admin.schedule(**TEN_SECONDS, interval=864, **fields)
    assert days_left(entry) == (days and pytest.approx(days, rel=0.01))


# Each task stores one row, of 400 bytes.
@pytest.mark.parametrize(
    ("pace", "planned_s", "real_s", "tasks_a_day"),
    [
        ({"continuous": True}, 5, 0.2, 432_000),
        ({"continuous": True}, 0.2, 2, 43_200),
        ({"interval": 1}, 5, 0.2, 86_400),
    ],
    ids=["a trigger that soon fires", "a slow computer", "within its interval after all"],
)
def test_the_forecast_follows_how_long_tasks_really_take(
    service, admin, pace, planned_s, real_s, tasks_a_day
):
    admin.schedule(action="monitor_sigan", **pace)
    ScheduleEntry.objects.update(expected_seconds=planned_s)
    for number in range(25):
        now = timezone.now() + timedelta(seconds=10 * number)
        result, _ = transactions.claim(now, now)
        transactions.finish(result, Outcome(True, "", now, timedelta(seconds=real_s)), now)
    forecast = admin.json("schedule/entry/")["bytes_per_day"]
    assert forecast == pytest.approx(400 * tasks_a_day, rel=0.1)


def test_cancelling_a_running_task_wakes_the_scheduler(
    service, running, admin, django_capture_on_commit_callbacks
):
    with Heartbeat(service.home, "scheduler") as scheduler:
        with django_capture_on_commit_callbacks(execute=True):
            admin.delete(RUNNING)
        assert scheduler.take_wakeups()


def test_cancelling_a_task_that_has_just_ended_keeps_its_recording(service, admin):
    admin.schedule()
    service.run_due()
    assert not cancel(TaskResult.objects.get(), "admin", timezone.now())
    assert (TaskResult.objects.get().status, len(service.files())) == ("success", 2)
