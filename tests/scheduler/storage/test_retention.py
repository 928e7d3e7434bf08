from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from bandwatch.service.audit import events
from bandwatch.service.audit.models import Event
from scheduler.loop import transactions
from scheduler.models import Delivery, ScheduleEntry, Tally, TaskResult
from scheduler.storage import deletion, folders, retention
from scheduler.storage.ageing import Moment


@pytest.fixture
def days(service, admin):
    """Results that are 4, 3, 2 and 1 days old, of 1 MB each."""
    for age in (4, 3, 2, 1):
        admin.schedule(f"d{age}", action="iq", parameters={"sample_rate": 1.25e6})
        service.run_due()
        TaskResult.objects.filter(entry__name=f"d{age}").update(
            finished=timezone.now() - timedelta(days=age)
        )


def left_after(service, **options):
    service.configure(**options)
    retention.apply(service.options, Moment.at(timezone.now()))
    names = sorted(TaskResult.objects.values_list("entry__name", flat=True))
    assert {name[:2] for name in service.files()} == set(names)
    return names


def test_nothing_is_deleted_unless_configured(service, days):
    assert len(left_after(service)) == 4


def test_old_results_go_and_are_reported(service, days):
    assert left_after(service, retention_days=2.5) == ["d1", "d2"]
    report = Event.objects.first()
    assert (
        str(report)
        == "retention deleted 1 result (1.0 MB) of d3, tasks 1 to 1, older than 2.5 days"
    )


def test_the_oldest_go_until_the_rest_fit(service, days):
    assert left_after(service, retention_mb=3.5) == ["d1", "d2", "d3"]
    assert left_after(service, retention_mb=1.5) == ["d1"]


def test_an_undelivered_result_outlives_its_age_and_goes_last(service, days):
    Delivery.objects.create(result=TaskResult.objects.get(entry__name="d4"))
    assert left_after(service, retention_days=2.5) == ["d1", "d2", "d4"]
    assert left_after(service, retention_mb=1.5) == ["d4"]


def test_a_jump_of_the_clock_deletes_nothing(service, days):
    assert len(left_after(service, retention_days=30)) == 4
    retention.apply(service.options, Moment.at(timezone.now() + timedelta(days=400)))
    assert TaskResult.objects.count() == 4


def test_small_results_go_several_at_a_time_and_the_tally_stays_true(service, admin):
    admin.schedule(interval=1)
    service.configure(retention_mb=0.3)
    for second in range(30):
        service.run_due(timezone.now() + timedelta(seconds=second))
        retention.apply(service.options, Moment.at(timezone.now()))
        stored = sum(TaskResult.objects.values_list("footprint", flat=True))
        assert Tally.read().footprint == stored <= 300_000
    assert stored >= 240_000
    assert 1 <= Event.objects.filter(actor=retention.ACTOR).count() <= 4


@pytest.mark.parametrize("options", [{"retention_days": 2.5}, {"retention_mb": 9}])
def test_no_query_walks_through_all_results(service, days, options):
    with CaptureQueriesContext(connection) as queries:
        left_after(service, **options)
    reads = [each["sql"] for each in queries[:-1] if each["sql"].startswith("SELECT")]
    with connection.cursor() as cursor:
        steps = [
            row[-1]
            for sql in reads
            for row in cursor.execute(f"EXPLAIN QUERY PLAN {sql}").fetchall()
        ]
    assert steps
    assert not [step for step in steps if step.startswith("SCAN scheduler_taskresult")]


def test_a_deletion_cut_short_is_finished_later(service, days, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(folders, "remove", lambda folder: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            deletion.delete_results(TaskResult.objects.all())
    assert (TaskResult.objects.count(), len(service.files())) == (0, 8)
    deletion.empty_trash()
    assert service.files() == []


def test_a_folder_that_cannot_be_removed_stops_no_other(service, days, tmp_path):
    folder = folders.of_result(TaskResult.objects.get(entry__name="d4"))
    folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
    assert deletion.delete_results(TaskResult.objects.all()).results == 4
    assert service.files() == []


def test_the_limit_counts_what_small_results_really_take(service, admin):
    admin.schedule()
    service.run_due()
    result = TaskResult.objects.get()
    folder = folders.of_result(result)
    on_disk = sum(512 * path.stat().st_blocks for path in (folder, *folder.iterdir()))
    assert on_disk + len(result.recordings.get().difference) < result.footprint < 30_000


@pytest.mark.parametrize("busy", [retention.ACTOR, "viewer"])
def test_nobody_pushes_out_of_the_log_what_others_did(service, monkeypatch, busy):
    monkeypatch.setattr(events, "MAX_EVENTS", 2)
    for number, actor in enumerate(["maria", *[busy] * 4]):
        events.record(actor, str(number))
    events.trim()
    assert list(map(str, Event.objects.all())) == [f"{busy} 4", f"{busy} 3", "maria 0"]


def test_a_deletion_of_several_batches_leaves_none_out(service, days, monkeypatch):
    monkeypatch.setattr(deletion, "BATCH", 3)
    assert deletion.delete_results(TaskResult.objects.all()).results == 4
    assert service.files() == []


def test_deleting_an_entry_keeps_files_that_the_database_does_not_list(service, admin):
    admin.schedule()
    folder = folders.of_entry(ScheduleEntry.objects.get())
    folder.mkdir()
    (folder / "earlier.sigmf-data").write_bytes(b"precious")
    assert admin.delete("schedule/entry/").status_code == 204
    assert service.files() == ["earlier.sigmf-data"]


def test_room_is_made_from_undelivered_results_but_never_from_a_running_task(service, days, admin):
    for result in TaskResult.objects.all():
        Delivery.objects.create(result=result)
    admin.schedule("running")
    running, _ = transactions.claim(timezone.now(), timezone.now())
    service.configure(retention_mb=1.5)
    retention.apply(service.options, Moment.at(timezone.now()))
    assert {each.entry.name for each in TaskResult.objects.all()} == {"d1", running.entry.name}


@pytest.mark.parametrize("state", [Delivery.State.DELIVERED, Delivery.State.CANCELLED])
def test_a_callback_that_is_no_longer_owed_keeps_no_result(service, days, state):
    Delivery.objects.create(result=TaskResult.objects.get(entry__name="d4"), state=state)
    assert left_after(service, retention_days=2.5) == ["d1", "d2"]


def test_results_stamped_by_a_clock_that_is_behind_outlive_its_correction(service, admin):
    def look(days_behind, uptime_s):
        wall = now - timedelta(days=days_behind)
        retention.apply(service.options, Moment(wall=wall, uptime_s=uptime_s, boot="one"))

    service.configure(retention_days=30)
    now = timezone.now()
    look(0, 1)
    look(400, 2)
    admin.schedule()
    service.run_due()
    TaskResult.objects.update(finished=now - timedelta(days=400))
    look(0, 3)
    assert TaskResult.objects.count() == 1
