import os
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone

from bandwatch.service.supervision.heartbeat import Heartbeat
from capabilities.hardware_state import HardwareState, publish_state
from hardware.radios.simulated import INFO
from scheduler.loop import transactions
from scheduler.loop.recalibration import Recalibration
from scheduler.models import Delivery, ScheduleEntry, TaskResult
from scheduler.storage import folders


@pytest.fixture
def running(service, admin):
    """A task that has measured, and is yet to be recorded."""
    admin.schedule()
    result, _ = transactions.claim(timezone.now(), timezone.now())
    return result, service.measure(result)


def test_a_running_task_shows_no_data_and_no_finish(running, admin):
    shown = admin.json("tasks/completed/entry/1/")
    assert (shown["status"], shown["finished"], shown["data"]) == ("in-progress", None, [])
    assert admin.get("tasks/completed/entry/1/archive").status_code == 404


@pytest.mark.parametrize("moved", [False, True])
def test_a_crash_before_the_commit_leaves_a_failure_and_no_files(service, running, moved):
    if moved:
        folders.accept_incoming(running[0])
    assert service.files()
    transactions.recover(timezone.now())
    result = TaskResult.objects.get()
    assert (result.status, result.entry.is_active) == ("failure", False)
    assert "interrupted" in result.detail
    assert service.files() == []


def test_files_are_synced_before_the_rename_and_its_folder_before_the_commit(
    service, running, monkeypatch
):
    folder, synced = folders.of_result(running[0]), []

    def note(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").resolve()
        synced.append((path, folder.exists(), TaskResult.objects.get().status))

    monkeypatch.setattr(os, "fsync", note)
    transactions.finish(*running, timezone.now())
    incoming = folders.incoming(running[0])
    assert sorted(synced[:2]) == [
        (incoming / f"entry_1-1.sigmf-{kind}", False, "in-progress") for kind in ("data", "meta")
    ]
    assert synced[2:] == [
        (incoming, False, "in-progress"),
        (service.home.recordings, False, "in-progress"),
        (folder.parent, True, "in-progress"),
    ]


def test_finishing_twice_keeps_the_recording(service, running):
    for _ in range(2):
        transactions.finish(*running, timezone.now())
    assert service.files() == ["entry_1-1.sigmf-data", "entry_1-1.sigmf-meta"]


def test_a_task_whose_entry_was_deleted_meanwhile_leaves_nothing(service, running, admin):
    assert admin.delete("tasks/completed/entry/").status_code == 204
    assert admin.delete("schedule/entry/").status_code == 204
    transactions.finish(*running, timezone.now())
    assert (service.files(), TaskResult.objects.count()) == ([], 0)


def test_an_edit_while_a_task_runs_is_not_overwritten(running, admin):
    admin.patch("schedule/entry/", {"interval": 60, "priority": 3})
    transactions.finish(*running, timezone.now())
    entry = admin.json("schedule/entry/")
    assert (entry["interval"], entry["priority"], entry["is_active"]) == (60, 3, True)


@pytest.mark.parametrize(("reserve_mb", "files"), [(0, 3), (1e12, 1)], ids=["success", "failure"])
def test_recordings_that_a_restored_database_lacks_are_set_aside(service, admin, reserve_mb, files):
    admin.schedule()
    service.configure(reserve_mb=reserve_mb)
    folder = folders.of_entry(ScheduleEntry.objects.get()) / "1"
    folder.mkdir(parents=True)
    (folder / "earlier.sigmf-data").write_bytes(b"precious")
    service.run_due()
    assert len(service.files()) == files


def test_any_detail_can_be_stored(running):
    result, outcome = running
    transactions.finish(result, replace(outcome, detail="a\0b\udc80" + "c" * 5000), timezone.now())
    assert TaskResult.objects.get().detail == "ab?" + "c" * 1996


def test_an_entry_whose_action_was_removed_fails_and_can_be_deleted(service, admin):
    admin.schedule(action="iq")
    (service.home.configs / "actions" / "iq.yml").unlink()
    service.run_due()
    assert admin.json("schedule/")["count"] == 1
    assert "no action 'iq'" in admin.json("tasks/completed/entry/1/")["detail"]
    assert admin.patch("schedule/entry/", {"priority": 1}).status_code == 200
    admin.delete("tasks/completed/entry/")
    assert admin.delete("schedule/entry/").status_code == 204


def test_a_task_that_no_longer_fits_fails_before_it_captures(service, admin):
    admin.schedule(action="iq")
    service.configure(reserve_mb=1e12)
    service.run_due()
    assert "not enough disk space" in TaskResult.objects.get().detail
    assert service.files() == []
    assert admin.json("status")["storage"]["healthy"] is False


def test_an_expired_calibration_is_repeated_as_it_was_made(service, admin):
    asked = {"frequency": [1e9, 2e9], "duration_ms": 5}
    admin.schedule(action="y_factor_cal", parameters=asked)
    service.run_due()
    service.configure(calibration_expiry=3600)
    recalibration, now = Recalibration(), timezone.now()
    recalibration.schedule_if_due(now, 1)
    assert ScheduleEntry.objects.count() == 1

    recalibration.schedule_if_due(now.replace(year=now.year + 1, day=1), 3)
    entry = ScheduleEntry.objects.get(name="automatic-calibration")
    assert (entry.action, entry.parameters, entry.priority) == ("y_factor_cal", asked, -20)


def test_a_calibration_that_fails_is_retried_ever_more_slowly(service):
    service.configure(calibration_expiry=60, calibration_action="absent")
    recalibration, attempts = Recalibration(), []
    for second in range(1, 220):
        recalibration.schedule_if_due(timezone.now(), second)
        if ScheduleEntry.queue().exists():
            attempts.append(second)
            service.run_due(ScheduleEntry.queue().get().next_slot)
    assert attempts == [1, 31, 91, 211]


def test_a_sensor_that_never_calibrated_uses_the_operators_own_action(service):
    service.write("actions/z.yml", "y_factor_cal: {name: whole_band, frequency: [1e9, 2e9]}")
    service.configure(calibration_expiry=60)
    Recalibration().schedule_if_due(timezone.now(), 1)
    assert ScheduleEntry.objects.get().action == "whole_band"


def test_a_slot_is_taken_together_with_its_result_or_not_at_all(service, admin, monkeypatch):
    admin.schedule()
    monkeypatch.setattr(folders, "make_way", lambda result: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        transactions.claim(timezone.now(), timezone.now())
    assert (TaskResult.objects.count(), ScheduleEntry.queue().get().next_task_id) == (0, 1)


def test_a_slot_that_is_not_due_is_not_taken(service, admin):
    admin.schedule(start="2099-01-01T00:00Z")
    assert transactions.claim(timezone.now(), timezone.now()) == (None, 0)


def test_an_entry_whose_last_result_was_deleted_before_a_crash_still_ends(running, admin):
    admin.delete("tasks/completed/entry/1/")
    transactions.recover(timezone.now())
    assert admin.json("schedule/entry/")["is_active"] is False


def test_failures_do_not_fill_the_last_of_the_disk(service, admin, monkeypatch):
    admin.schedule(interval=60)
    monkeypatch.setattr(transactions, "free_bytes", lambda folder: 10**6)
    assert transactions.claim(timezone.now(), timezone.now()) == (None, 1)
    assert admin.json("schedule/entry/")["missed_tasks"] == 1


def test_a_single_task_on_a_full_disk_gets_a_result(service, admin, monkeypatch):
    admin.schedule()
    monkeypatch.setattr(transactions, "free_bytes", lambda folder: 10**6)
    result, missed = transactions.claim(timezone.now(), timezone.now())
    assert (result, missed) == (TaskResult.objects.get(), 0)


def test_the_files_of_a_task_that_was_cancelled_before_a_crash_are_removed(service, running, admin):
    admin.delete("tasks/running/")
    assert service.files()
    transactions.recover(timezone.now())
    assert service.files() == []


def test_a_failure_is_owed_a_callback_too(service, admin):
    admin.schedule(callback_url="https://receiver.example/")
    transactions.claim(timezone.now(), timezone.now())
    transactions.recover(timezone.now())
    assert Delivery.objects.get().result.status == "failure"


def test_a_result_starts_when_the_radio_did_and_not_when_it_was_claimed(running):
    result, outcome = running
    late = result.started + timedelta(seconds=3)
    transactions.finish(result, replace(outcome, started=late), late)
    assert TaskResult.objects.get().started == late


def test_an_entry_that_is_edited_during_its_last_task_is_active_until_that_ends(running, admin):
    assert admin.patch("schedule/entry/", {"priority": 3}).json()["is_active"] is True
    transactions.finish(*running, timezone.now())
    assert admin.json("schedule/entry/")["is_active"] is False


def test_a_radio_that_is_away_is_calibrated_once_it_is_back(service):
    def is_scheduled(fault, second):
        state = HardwareState(spec=service.options.radio, radio=INFO, fault=fault)
        publish_state(service.home, state)
        recalibration.schedule_if_due(timezone.now(), second)
        return ScheduleEntry.queue().exists()

    service.configure(calibration_expiry=60)
    recalibration = Recalibration()
    assert [is_scheduled("unplugged", 1), is_scheduled(None, 3)] == [False, True]


def test_a_calibration_that_succeeds_does_not_delay_the_next(service, admin):
    admin.schedule(action="y_factor_cal", parameters={"duration_ms": 5})
    service.run_due()
    service.configure(calibration_expiry=10)
    recalibration = Recalibration()
    for second in (11, 22):
        now = timezone.now() + timedelta(seconds=second)
        recalibration.schedule_if_due(now, second)
        service.run_due(now)
    assert TaskResult.objects.filter(status="success").count() == 3


def test_deleting_a_running_task_wakes_the_scheduler(
    service, running, admin, django_capture_on_commit_callbacks
):
    with Heartbeat(service.home, "scheduler") as scheduler:
        with django_capture_on_commit_callbacks(execute=True):
            admin.delete("tasks/completed/entry/1/")
        assert scheduler.take_wakeups()
