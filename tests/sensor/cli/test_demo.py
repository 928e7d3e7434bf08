"""What `serve --demo` sets up."""

from datetime import timedelta
from importlib.resources import files
from itertools import pairwise

import pytest
from django.utils import timezone
from ruamel.yaml import YAML

from bandwatch.monitoring.models import Alert, Station
from scheduler import forecast
from scheduler.models import ScheduleEntry
from sensor.cli.serving import first_run
from tests.support.sweeps import STEP, Feed

SCENE = files("capabilities").joinpath("defaults/simulated/scene.yml").read_text()
EMITTERS = {each["name"]: each for each in YAML().load(SCENE)["emitters"]}


@pytest.fixture
def demo(service, admin, monkeypatch):
    monkeypatch.setattr(first_run, "compile_kernels", lambda options: None)
    service.configure(demo=True)
    first_run.prepare_to_serve(service.options)


def test_no_task_is_due_before_the_last_should_have_ended(demo, admin):
    seconds = {}
    for entry in ScheduleEntry.objects.all():
        twin = {"action": entry.action, "parameters": entry.parameters, "is_active": False}
        seconds[entry.name] = admin.schedule(f"twin-{entry.name}", **twin)["expected_seconds"]
    # It ends at the first burst, which the meter sends within one period.
    seconds["meter-burst"] = EMITTERS["Utility meter"]["period_ms"] / 1000 + 0.1
    tasks = forecast.upcoming(timezone.now(), timedelta(minutes=5), 1000)
    assert {task.entry.name for task in tasks} == seconds.keys()
    for task, following in pairwise(tasks):
        assert (following.time - task.time).total_seconds() > seconds[task.entry.name]


def test_the_watch_catches_the_interferer_and_nothing_else(demo, service):
    service.write("simulated/scene.yml", SCENE.replace("on_ms: 36000", "on_ms: 140000"))
    ScheduleEntry.objects.exclude(name="ism-sweep").update(is_active=False, next_slot=None)
    service.run_due(timezone.now() + first_run.START_UP + timedelta(seconds=1))
    assert [(round(each.frequency, -4), each.held) for each in Alert.objects.all()] == [
        (434.65e6, True)
    ]


def test_even_one_sighting_gives_an_alert_that_closes_before_the_interferer_returns(demo):
    interferer, sweep = EMITTERS["Interferer"], ScheduleEntry.objects.get(name="ism-sweep")
    off_s = (interferer["period_ms"] - interferer["on_ms"]) / 1000
    feed = Feed("ism-sweep")
    feed.hear((432e6, 6 * STEP, 40))
    feed.hear(times=int(off_s / sweep.interval))
    assert Alert.objects.get().closed


def test_a_second_start_adds_nothing(demo, service):
    counts = ScheduleEntry.objects.count(), Station.objects.count()
    first_run.prepare_to_serve(service.options)
    assert (ScheduleEntry.objects.count(), Station.objects.count()) == counts
