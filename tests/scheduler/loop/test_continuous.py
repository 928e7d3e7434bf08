import pytest

from scheduler.loop import transactions
from scheduler.models import ScheduleEntry, TaskResult
from tests.support.world import World

HOUR = 3_600_000


@pytest.fixture
def world(service):
    return World()


def runs(world):
    return [(name, slot, started) for name, _, slot, started in world.started]


def test_each_slot_is_the_moment_at_which_the_last_task_ended(world):
    world.add("always", start=100, stop=1000, length=300, continuous=True)
    world.run_until(3000)
    assert runs(world) == [("always", at, at) for at in (100, 400, 700)]
    entry = ScheduleEntry.objects.get()
    assert (entry.is_active, entry.missed_tasks) == (False, 0)


def test_another_entry_waits_one_task_at_most_whatever_its_priority(world):
    world.add("always", length=1000, continuous=True, priority=-20)
    world.add("humble", start=1500, length=200, priority=19)
    world.run_until(3300)
    assert runs(world)[:5] == [
        ("always", 0, 0),
        ("always", 1000, 1000),
        ("humble", 1500, 2000),
        ("always", 2000, 2200),
        ("always", 3200, 3200),
    ]


def test_two_continuous_entries_take_turns(world):
    for name, priority in (("a", 0), ("b", 10)):
        world.add(name, length=100, continuous=True, priority=priority)
    world.run_until(600)
    assert "".join(name for name, *_ in world.started) == "ababab"


def test_the_next_task_has_begun_before_the_last_is_stored(world, monkeypatch):
    real, open_at_finish = transactions.finish, []

    def finish(*arguments):
        open_at_finish.append(TaskResult.running().count())
        real(*arguments)

    monkeypatch.setattr(transactions, "finish", finish)
    world.add("always", stop=250, length=100, continuous=True)
    world.run_until(1000)
    assert open_at_finish == [2, 2, 1]


def test_failures_are_spaced_ever_wider_up_to_a_minute(world):
    world.add("broken", fails=True, continuous=True)
    world.run_until(190_000)
    assert [at // 1000 for *_, at in runs(world)] == [0, 1, 3, 7, 15, 31, 63, 123, 183]


def test_it_can_be_paused_and_resumed(world):
    world.add("always", length=1000, continuous=True)
    world.later(1500, world.edit, "always", is_active=False)
    world.later(5000, world.edit, "always", is_active=True)
    world.run_until(6500)
    assert [at for *_, at in runs(world)] == [0, 1000, 5000, 6000]


def test_it_carries_on_after_a_crash(world):
    world.add("always", length=1000, continuous=True)
    world.later(1500, world.crash, 500)
    world.run_until(4500)
    assert [at for *_, at in runs(world)] == [0, 1000, 2000, 3000, 4000]
    statuses = TaskResult.objects.values_list("status", flat=True)
    assert list(statuses[:4]) == ["success", "failure", "success", "success"]


def test_it_carries_on_after_the_clock_is_set_back(world):
    world.add("always", length=1000, continuous=True)
    world.later(1500, world.step_clock, -HOUR)
    world.run_until(4500)
    assert [at for *_, at in runs(world)][:4] == [0, 1000, 2000 - HOUR, 3000 - HOUR]


def test_on_a_full_disk_it_waits_instead_of_spinning(world, monkeypatch):
    monkeypatch.setattr(transactions, "free_bytes", lambda folder: 0)
    world.add("always", continuous=True)
    world.run_until(150_000)
    assert (world.started, world.missed_count) == ([], 3)


def test_made_a_one_shot_it_does_not_run_its_slot_again(world):
    world.add("always", length=1000, continuous=True)
    world.later(1500, world.edit, "always", continuous=False)
    world.run_until(5000)
    assert runs(world) == [("always", 0, 0), ("always", 1000, 1000)]
    assert not ScheduleEntry.objects.get().is_active
