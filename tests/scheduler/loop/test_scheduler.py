import errno

import pytest
from django.db import OperationalError

from scheduler.loop import transactions
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.storage import folders
from tests.support.world import World

HOUR = 3_600_000


@pytest.fixture
def world(service):
    return World()


def starts(world):
    return [started for *_, started in world.started]


def test_a_task_is_claimed_and_tuned_ahead_but_starts_on_its_slot(world):
    world.add("one", start=5123)
    seen = []
    world.later(5100, lambda: seen.append(TaskResult.objects.get().status))
    world.run_until(6000)
    assert world.orders == [(0, "TuneAhead"), (5123 - 600, "TuneAhead")]
    assert seen == ["in-progress"]
    assert world.started == [("one", 1, 5123, 5123)]


def test_the_stop_is_exclusive_and_the_entry_ends_only_after_its_last_task(world):
    world.add("two", interval=2, stop=4000, length=500)
    active = []
    for when in (2250, 2750):
        world.later(when, lambda: active.append(ScheduleEntry.objects.get().is_active))
    world.run_until(9000)
    assert starts(world) == [0, 2000]
    assert active == [True, False]


def test_the_lowest_priority_does_not_starve_behind_a_greedy_entry(world):
    world.add("greedy", interval=1, length=3000, priority=-20)
    world.add("humble", start=1500, priority=19)
    world.run_until(12_000)
    assert [name for name, *_ in world.started[:3]] == ["greedy", "greedy", "humble"]


def test_task_ids_are_not_reused_after_results_are_deleted(world):
    world.add("entry", interval=1)
    world.later(2500, TaskResult.objects.all().delete)
    world.later(2600, world.crash, 100)
    world.run_until(3500)
    assert list(TaskResult.objects.values_list("task_id", flat=True)) == [4]


def test_a_clock_stepped_forward_gives_one_task_and_counts_the_rest(world):
    world.add("entry", interval=1)
    world.later(2500, world.step_clock, HOUR)
    world.run_until(4500)
    assert [slot for _, _, slot, _ in world.started] == [
        0,
        1000,
        2000,
        *range(HOUR + 2000, HOUR + 4001, 1000),
    ]
    assert ScheduleEntry.objects.get().missed_tasks == world.missed_count == 3599


def test_a_small_step_back_repeats_no_slot(world):
    world.add("entry", interval=1)
    world.later(4500, world.step_clock, -3000)
    world.run_until(9500)
    assert starts(world) == list(range(0, 6001, 1000))


def test_a_boot_in_the_past_and_then_ntp_neither_stall_nor_burst(world):
    decades = 50 * 365 * 24 * HOUR
    world.add("entry", interval=2)
    world.later(2500, world.step_clock, -decades)
    world.later(2500, world.crash, 1000)
    world.later(8500, world.step_clock, decades)
    world.run_until(12_500)
    in_the_past = [slot - decades for slot in (4000, 6000, 8000)]
    assert [slot for _, _, slot, _ in world.started] == [
        0,
        2000,
        *in_the_past,
        8000,
        10_000,
        12_000,
    ]
    assert ScheduleEntry.objects.get().missed_tasks == 2


def test_an_entry_that_has_not_begun_waits_for_its_start_after_a_step_back(world):
    world.add("entry", start=5000, interval=1)
    world.later(1000, world.step_clock, -HOUR)
    world.run_until(10_000)
    assert world.started == []


def test_a_finished_task_is_kept_until_the_database_is_back(world, monkeypatch):
    real, failures = transactions.finish, iter(range(3))

    def flaky(*arguments):
        if next(failures, None) is not None:
            raise OperationalError("the server has gone")
        return real(*arguments)

    monkeypatch.setattr(transactions, "finish", flaky)
    monkeypatch.setattr("django.db.connection.close", lambda: None)
    world.add("entry")
    world.run_until(5000)
    assert TaskResult.objects.get().status == "success"


def test_an_unexpected_error_shows_in_the_health_and_does_not_end_the_loop(world, monkeypatch):
    real, failures, health = transactions.claim, iter(range(1)), []

    def broken(*arguments, **options):
        if next(failures, None) is not None:
            raise ZeroDivisionError
        return real(*arguments, **options)

    monkeypatch.setattr(transactions, "claim", broken)
    monkeypatch.setattr("django.db.connection.close", lambda: None)
    world.add("entry")
    world.later(500, lambda: health.append(world.well))
    world.later(3000, world.scheduler.stop)
    world.scheduler.run()
    assert health == [False]
    assert starts(world) == [500]


def test_a_recording_that_cannot_be_stored_is_a_failure_that_says_why(world, monkeypatch):
    faults = [OSError(errno.EIO, "Input/output error")]

    def sync(result):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(folders, "sync_incoming", sync)
    world.add("entry")
    world.run_until(1000)
    result = TaskResult.objects.get()
    assert result.status == "failure"
    assert result.detail == "the recording could not be stored: Input/output error"


def test_a_task_that_has_begun_when_the_scheduler_stops_is_stored(world, monkeypatch):
    world.add("entry", length=100)
    begin = world.begin
    monkeypatch.setattr(world, "begin", lambda job: (begin(job), world.scheduler.stop()))
    world.scheduler.run()
    assert TaskResult.objects.get().status == "success"


def test_a_database_that_is_away_does_not_cancel_the_running_task(world, monkeypatch):
    def away():
        raise OperationalError("the server has gone")

    world.add("entry")
    world.scheduler.step()
    outcomes, cancelled = [world.outcome(0), None], []
    monkeypatch.setattr(world, "outcome", lambda *arguments: outcomes.pop())
    monkeypatch.setattr(world, "take_wakeups", lambda: True)
    world.cancel = lambda: cancelled.append(True)
    looks, running = [away], TaskResult.running
    monkeypatch.setattr(TaskResult, "running", lambda: (looks.pop() if looks else running)())
    monkeypatch.setattr("django.db.connection.close", lambda: None)
    world.scheduler.step()
    assert (looks, cancelled, TaskResult.objects.get().status) == ([], [], "success")


def test_a_task_that_an_unexpected_error_left_open_is_closed(world, monkeypatch):
    monkeypatch.setattr(world, "begin", lambda job: 1 / 0)
    monkeypatch.setattr("django.db.connection.close", lambda: None)
    world.add("entry")
    world.later(3000, world.scheduler.stop)
    world.scheduler.run()
    assert TaskResult.objects.get().status == "failure"


def test_an_entry_is_active_during_a_last_task_that_began_as_the_one_before_was_stored(world):
    world.add("two", interval=1, stop=2000, length=1200)
    active = []
    for when in (1800, 2600):
        world.later(when, lambda: active.append(ScheduleEntry.objects.get().is_active))
    world.run_until(3000)
    assert (starts(world), active) == ([0, 1200], [True, False])
