from datetime import timedelta

import numpy as np
import pytest
from django.db import IntegrityError, OperationalError
from django.utils import timezone

from actions.recording.model import Pointing
from bandwatch.monitoring import intake as monitoring
from bandwatch.monitoring.models import Emission, Source, Summary, Tile
from scheduler.loop import transactions
from scheduler.models import TaskResult
from scheduler.storage import folders, intake
from scheduler.storage.measurements import spectra_of
from scheduler.worker import tasks
from tests.support import measuring

SPECTRUM = {
    "action": "frequency_domain_detection",
    "parameters": {"frequency": 1.002e9, "nffts": 8},
}


def measure(service, caller, times=1):
    """Without the worker."""
    for _ in range(times):
        caller.patch("schedule/entry/", {"is_active": True})
        now = timezone.now() + timedelta(milliseconds=5)
        result, _ = transactions.claim(now, now)
        transactions.finish(result, service.measure(result), now)


def count(caller):
    return sum(caller.json("history/", entry="entry")["counts"])


@pytest.mark.parametrize(
    ("action", "parameters"),
    [
        (
            "swept_tuned",
            {"frequency_start": 950e6, "frequency_stop": 1050e6, "frequency_step": 2e4},
        ),
        ("frequency_domain_detection", {"frequency": [1.1e9, 1.002e9, 1.01e9], "units": "watts"}),
        ("frequency_domain_detection", {"frequency": [1.002e9] * 2, "detector": "fft_sample_iq"}),
        ("iq", {"frequency": 1.0011e9, "duration_ms": 2}),
        ("iq", {"frequency": 1.0011e9, "duration_ms": 2, "datatype": "ci16_le"}),
        (
            "occupancy",
            {
                "frequency_start": 999.01e6,
                "frequency_stop": 1001e6,
                "channel_width": 1e5,
                "duration_ms": 20,
            },
        ),
    ],
)
def test_any_result_with_a_spectrum_keeps_a_carriers_level_and_frequency(
    service, admin, action, parameters
):
    admin.schedule(action=action, parameters=parameters)
    service.run_due()
    history = admin.json("history/", entry="entry", statistics="mean")
    (levels,), frequencies = history["series"]["mean"], history["frequencies"]
    step = np.diff(frequencies).min()
    assert (history["units"], history["counts"], history["other_setups"], step > 0) == (
        "dBm",
        [1],
        [],
        True,
    )
    assert max(levels) == pytest.approx(-60, abs=0.15)
    (emission,) = admin.json("emissions/")["results"]
    assert emission["frequency"] == pytest.approx(1e9, abs=step / 2)


def test_steps_of_gain_are_setups_of_their_own_and_one_sighting(service, admin):
    admin.schedule(
        action=SPECTRUM["action"], parameters=SPECTRUM["parameters"] | {"gain": [10, 20]}
    )
    service.run_due()
    history = admin.json("history/", entry="entry")
    assert {each["settings"]["gain"] for each in (history, *history["other_setups"])} == {10, 20}
    assert [each.times_seen for each in Emission.objects.all()] == [1]


def test_a_result_counts_once_whenever_the_worker_fails(service, admin, monkeypatch):
    admin.schedule(**SPECTRUM)
    measure(service, admin, 2)
    assert admin.json("history/", entry="entry")["warnings"][0].startswith("no_spectra")

    def fail(*arguments):
        raise OperationalError("the disk is full")

    monkeypatch.setattr(monitoring, "watch_over", fail)
    with pytest.raises(OperationalError):
        intake.take_turns()
    monkeypatch.undo()
    assert (count(admin), Emission.objects.count()) == (0, 0)
    stale = list(intake.waiting())
    intake.take_turns()
    for result in stale:
        intake._take_in(result)
    assert (count(admin), Emission.objects.get().times_seen) == (2, 2)


def test_a_result_that_meets_a_deletion_is_tried_again(service, admin, monkeypatch):
    admin.schedule(**SPECTRUM)
    measure(service, admin)

    def fail_once(*arguments):
        monkeypatch.undo()
        raise IntegrityError("its watch has gone")

    monkeypatch.setattr(monitoring, "watch_over", fail_once)
    intake.take_turns()
    assert count(admin) == 1


def test_a_carrier_at_the_tuned_frequency_is_held_to_a_threshold(service, admin):
    admin.schedule(action=SPECTRUM["action"], parameters={"frequency": 1e9, "nffts": 8})
    admin.post("watches/", {"name": "w", "entry": "entry", "condition": "above", "threshold": -70})
    measure(service, admin)
    intake.take_turns()
    (alert,) = admin.json("alerts/")["results"]
    assert (alert["frequency"], alert["level"]) == (1e9, pytest.approx(-60, abs=0.2))


def test_the_noise_within_a_digital_filter_is_no_emission(service, admin):
    narrow = {"passband_edge": 1e5, "stopband_edge": 1.5e5}
    tuned = {"frequency": 2e9, "sample_rate": 1e6, "duration_ms": 20}
    admin.schedule(action="iq", parameters=tuned | {"filter": narrow})
    service.run_due()
    assert (count(admin), Emission.objects.count()) == (1, 0)


def test_a_damaged_result_holds_up_no_other(service, admin, caplog):
    admin.schedule(**SPECTRUM)
    measure(service, admin, 2)
    folders.pair_of(TaskResult.objects.first(), 1)[0].write_bytes(b"1234")
    tasks.take_in_results()
    assert (count(admin), intake.waiting().count()) == (1, 0)
    assert "entry/1 is not in the history" in caplog.text


def test_the_history_outlives_results_even_those_deleted_at_once_but_not_their_entry(
    service, admin
):
    admin.schedule(**SPECTRUM)
    measure(service, admin, 2)
    admin.post("watches/", {"name": "w", "entry": "entry", "condition": "new"})
    admin.delete("tasks/completed/entry/")
    assert count(admin) == 2
    admin.delete("schedule/entry/")
    admin.schedule(**SPECTRUM)
    assert (count(admin), admin.json("emissions/")["count"], admin.json("watches/")["count"]) == (
        0,
        0,
        0,
    )
    tasks.tidy_monitoring()
    assert [each.objects.count() for each in (Source, Summary, Tile, Emission)] == [1, 0, 0, 0]


def test_each_direction_of_a_scan_is_a_spectrum_of_its_own(tmp_path):
    done = measuring.measure(
        measuring.simulated_sensor(), tmp_path, SPECTRUM["action"], frequency=[1e9] * 3
    )
    (recording,) = done.recordings
    directions = [(10.4, 10), (9.1, 10), (91.2, None)]
    captures = tuple(
        capture.model_copy(update={"pointing": Pointing(azimuth=found, requested_azimuth=asked)})
        for capture, (found, asked) in zip(recording.content.captures, directions, strict=True)
    )
    content = recording.content.model_copy(update={"captures": captures})
    spectra = spectra_of(
        [(tmp_path / "test-1.sigmf-data", recording.model_copy(update={"content": content}))]
    )
    assert [each.scale.settings["azimuth_angle"] for each in spectra] == [10, 90]
