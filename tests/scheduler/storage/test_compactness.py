from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from scheduler.loop import transactions
from scheduler.models import Specimen, StoredRecording
from scheduler.worker import tasks


def test_a_description_comes_back_whole_from_a_few_hundred_bytes(service, admin):
    admin.schedule(action="frequency_domain_detection", interval=1)
    for second in range(3):
        now = timezone.now() + timedelta(seconds=second)
        result, _ = transactions.claim(now, now)
        transactions.finish(result, outcome := service.measure(result), now)
    Specimen.dictionary.cache_clear()
    stored = StoredRecording.objects.get(result=result)
    assert stored.as_json.decode() == outcome.recordings[0].to_json()
    assert len(stored.difference) < 400 < len(stored.as_json) / 8
    assert Specimen.objects.count() == 1


def test_one_shots_share_a_specimen_which_goes_with_the_last_of_them(service, admin):
    for name, frequency in (("a", 1e9), ("b", 2e9)):
        admin.schedule(name, action="iq", parameters={"frequency": frequency, "duration_ms": 1})
    service.run_due()
    for name in "ab":
        assert Specimen.objects.count() == 1
        admin.delete(f"tasks/completed/{name}/")
        tasks.tidy_database()
    assert Specimen.objects.count() == 0


def test_expired_sessions_are_removed(service):
    for key, days in (("old", -1), ("new", 1)):
        Session.objects.create(pk=key, expire_date=timezone.now() + timedelta(days=days))
    tasks.tidy_database()
    assert Session.objects.get().pk == "new"
