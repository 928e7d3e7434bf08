from datetime import timedelta

import numpy as np
import pytest
from django.contrib.sessions.models import Session
from django.utils import timezone

from scheduler.loop import transactions
from scheduler.models import Specimen, StoredRecording
from scheduler.storage import levels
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


def test_a_preview_keeps_tenths_and_gaps_and_format_1s_still_reads():
    values = np.random.default_rng(1).normal(-100, 1, 512).astype("<f4")
    values[[3, 200]] = np.nan, 31.26
    packed = levels.pack(values)
    assert levels.unpack(packed) == pytest.approx(values, abs=0.0501, nan_ok=True)
    assert len(packed) < 450
    np.testing.assert_array_equal(levels.unpack(values.tobytes()), values)


@pytest.mark.parametrize(("spread_db", "most_error_db"), [(0.2, 0), (2, 0.25)])
def test_only_a_ragged_floor_is_coarsened_and_never_a_signal(spread_db, most_error_db):
    values = np.random.default_rng(1).normal(-100, spread_db, 512)
    values[200] = -93.13
    coarse = levels.with_coarse_noise(values)
    assert np.abs(coarse - values).max() == pytest.approx(most_error_db, abs=0.01)
    assert coarse[200] == -93.13
    saved = len(levels.pack(values)) - len(levels.pack(coarse))
    assert saved > 100 if most_error_db else saved == 0
