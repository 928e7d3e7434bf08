from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from scheduler.models import ScheduleEntry, TaskResult
from scheduler.worker import tasks, troubles
from tests.support.doubtful import LOUD

SWEEP = {"frequency_start": 430e6, "frequency_stop": 440e6, "resolution_bandwidth": 1e4, "gain": 30}
FOLLOW_UP = {"action": "iq", "parameters": {"duration_ms": 20}}


@pytest.fixture
def hear(service, operator):
    def again(*emitters):
        service.write("simulated/scene.yml", f"emitters: {list(emitters)}")
        operator.patch("schedule/entry/", {"is_active": True})
        for _ in range(2):
            service.run_due(timezone.now() + timedelta(milliseconds=5))
        return operator.json("alerts/", ordering="frequency")["results"]

    operator.schedule(action="swept_tuned", parameters=SWEEP, roles=["admin"])
    watch = {"name": "w", "entry": "entry", "condition": "new", "learning_seconds": 0}
    assert operator.post("watches/", watch | {"follow_up": FOLLOW_UP}).status_code == 201
    return again


def emitter(megahertz, bandwidth=0):
    return {"frequency": megahertz * 1e6, "power_dbm": -70} | (
        {"bandwidth": bandwidth} if bandwidth else {}
    )


@pytest.mark.parametrize(("bandwidth", "rates"), [(0, (250e3, 250e3)), (800e3, (2e6, 4e6))])
def test_the_evidence_holds_the_whole_emission_clear_of_dc(hear, operator, rival, bandwidth, rates):
    (alert,) = hear(emitter(434.1, bandwidth))
    result = TaskResult.objects.get(entry__name=f"w-alert-{alert['id']}")
    settings = result.recordings.get().recording.content.captures[0].settings
    assert rates[0] <= settings.sample_rate <= rates[1]
    assert (settings.gain, 434.1e6 - settings.frequency > bandwidth / 2 + 1e3) == (30, True)
    samples = np.frombuffer(operator.download(f"{alert['follow_up']}1.sigmf-data").body, "<c8")
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2)) + 10 == pytest.approx(-70, abs=0.5)
    assert rival.get(alert["follow_up"]).status_code == 403
    assert operator.json("emissions/")["count"] == 1


def test_retention_spares_evidence_until_it_is_released(service, hear, operator):
    (alert,) = hear(emitter(434.1))
    hear()

    def kept():
        tasks.tidy_storage()
        tasks.tidy_monitoring()
        return [operator.get(alert[link]).status_code for link in ("result", "follow_up")]

    service.configure(retention_mb=0.001)
    assert (kept(), TaskResult.objects.count()) == ([200, 200], 2)
    assert operator.patch(alert["self"], {"held": False}).json()["held"] is False
    assert kept() == [404, 404]
    assert [entry.name for entry in ScheduleEntry.objects.all()] == ["entry"]
    assert operator.json(alert["self"])["follow_up"] is None


def test_evidence_outlives_its_watch(service, hear, operator):
    hear(emitter(434.1))
    operator.delete("watches/w/")
    service.configure(retention_mb=0.001)
    tasks.tidy_monitoring()
    tasks.tidy_storage()
    assert TaskResult.objects.count() == 2


def test_follow_ups_stay_within_their_number_and_their_room(service, hear, operator):
    operator.patch("watches/w/", {"max_follow_ups": 1})
    details = {each["follow_up_detail"] for each in hear(emitter(431), emitter(433))}
    assert details == {None, "the watch holds its limit of 1 follow-ups; release some"}
    operator.patch("watches/w/", {"max_follow_ups": 5})
    service.configure(evidence_mb=0.08)
    last = hear(emitter(438))[-1]
    assert (last["follow_up"], last["held"], "0.08 MB" in last["follow_up_detail"]) == (
        None,
        False,
        True,
    )


def test_failing_tasks_overload_and_a_full_disk_are_troubles(service, operator, monkeypatch):
    monkeypatch.setattr(troubles.heartbeat, "health", lambda *_: "well")
    operator.schedule("loud", action="frequency_domain_detection", parameters=LOUD, interval=600)
    operator.schedule("broken", interval=600)
    service.run_due()
    assert [each.subject for each in troubles.troubles()] == ["overload of loud"]
    ScheduleEntry.objects.filter(name="broken").update(failures_in_a_row=3)
    service.configure(reserve_mb=1e9)
    operator.post("watches/", {"name": "health", "condition": "health"})
    tasks.review_health()
    opened = operator.json("alerts/", open="true")["results"]
    assert sorted(each["detail"][:9] for each in opened) == ["In loud, ", "The disk ", "The tasks"]
