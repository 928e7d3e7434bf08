from types import SimpleNamespace

import pytest

from actions.live.view import View
from scheduler.models import ScheduleEntry
from tests.support.viewing import unpack
from tests.support.world import World


@pytest.fixture
def world(service):
    return World()


def look(world, start, stop):
    """A viewer, whose requests simply cease."""
    for moment in range(start, stop + 1, 500):
        world.later(moment, lambda: world.audience.retune(View()))


def runs(world):
    return [(name, slot, started) for name, _, slot, started in world.started]


def state(world):
    return next(unpack(world.audience.messages(1, 1000))).state


def test_it_has_the_radio_from_the_first_viewer_until_a_little_after_the_last(world):
    look(world, 1000, 20_000)
    world.run_until(45_000)
    assert [name for _, name in world.orders] == ["Look", "Cancel", "Probe"]
    assert world.orders[0][0] == 1000
    assert 24_000 <= world.orders[1][0] <= 25_000


def test_timed_entries_are_tuned_ahead_and_start_on_time_with_the_view_between_them(world):
    world.add("timed", start=2000, stop=7000, interval=2, length=300)
    look(world, 0, 8000)
    world.run_until(8000)
    assert runs(world) == [("timed", slot, slot) for slot in (2000, 4000, 6000)]
    assert [when for when, name in world.orders if name == "Look"] == [0, 2300, 4300, 6300]
    assert {(slot - 600, "TuneAhead") for slot in (2000, 4000, 6000)} <= set(world.orders)


def test_the_radio_child_is_told_when_to_let_go_and_what_to_tune_to_then(world):
    world.add("timed", start=5000)
    look(world, 0, 1000)
    world.run_until(1000)
    assert (world.last_order.until, world.last_order.then.action) == (pytest.approx(4.4), "any")


def test_an_entry_that_is_to_start_at_once_does(world):
    look(world, 0, 3000)
    world.later(1234, world.add, "now", start=1234, length=100)
    world.run_until(3000)
    assert runs(world) == [("now", 1234, 1234)]
    assert world.orders == [(0, "Look"), (1234, "Cancel"), (1334, "Look")]


def test_a_continuous_entry_finishes_its_task_and_then_waits_and_misses_nothing(world):
    world.add("always", length=1000, continuous=True, priority=-20)
    world.add("timed", start=4000, length=100)
    look(world, 1500, 5000)
    world.run_until(11_000)
    assert world.orders[1] == (2000, "Look")
    resumed = next(when for when, name in world.orders if name == "Cancel")
    assert runs(world)[:4] == [
        ("always", 0, 0),
        ("always", 1000, 1000),
        ("timed", 4000, 4000),
        ("always", resumed, resumed),
    ]
    assert world.missed_count == ScheduleEntry.objects.get(name="always").missed_tasks == 0


def test_a_continuous_entry_whose_stop_passes_meanwhile_ends(world):
    world.add("always", stop=3000, length=1000, continuous=True)
    look(world, 500, 4000)
    world.run_until(12_000)
    entry = ScheduleEntry.objects.get()
    assert (len(world.started), entry.is_active, entry.missed_tasks) == (1, False, 0)


def test_a_retune_goes_to_the_radio_at_once(world):
    look(world, 0, 0)
    world.later(321, lambda: world.audience.retune(View(frequency=1e9)))
    world.run_until(1000)
    assert world.orders == [(0, "Look"), (321, "Look")]
    assert world.last_order.view.frequency == 1e9


def test_viewers_are_told_which_task_has_the_radio_and_for_how_long(world):
    world.add("survey", start=1000, length=5000, expected_seconds=5)
    told = []
    for moment in (100, 700, 3000, 6500):
        world.later(moment, lambda: told.append(state(world).get("task")))
    world.run_until(7000)
    survey = {"entry": "survey", "expected": 5}
    assert told == [None, survey | {"elapsed": -0.3}, survey | {"elapsed": 2}, None]


def test_a_radio_that_fails_is_opened_again_and_the_view_goes_on(world):
    look(world, 0, 6000)
    world.later(1200, setattr, world, "state", SimpleNamespace(fault="unplugged"))
    world.later(4200, setattr, world, "state", SimpleNamespace(fault=None))
    world.run_until(2000)
    assert state(world)["problem"] == "unplugged"
    world.run_until(6000)
    assert [name for _, name in world.orders] == ["Look", "Probe", "Look"]
    assert "problem" not in state(world)
