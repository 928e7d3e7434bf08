"""What the pages say of entries and their results, and who is offered which form."""

import re
from datetime import timedelta

import pytest
from django.utils import timezone

from scheduler.loop import transactions
from scheduler.models import ScheduleEntry, TaskResult
from sensor.pages.timeline import COLUMNS, build_timeline

ADVICE = f"the radio is busy; {'look for another program that holds it, ' * 5}and try again"
LONG = {"action": "iq", "parameters": {"duration_ms": 30_000, "sample_rate": 1e4}}


def words(caller, path):
    reply = caller.get(path, headers={"Accept": "text/html"})
    assert reply.status_code == 200
    return " ".join(re.sub("<[^>]*>", " ", reply.text).split())


def test_parameters_have_plain_names_and_units(operator):
    parameters = {"frequency": 433.92e6, "nffts": "12", "detector": "fft_m4s_power", "gain": 20}
    operator.schedule(action="frequency_domain_detection", parameters=parameters)
    page = words(operator, "/entries/entry/")
    for shown in ("Centre frequency 433.92 MHz", "(FFTs) 12", "a sample (M4S)", "Gain 20 dB"):
        assert shown in page
    for path in ("/", "/schedule/", "/entries/entry/"):
        assert "frequency_domain_detection" not in words(operator, path)


@pytest.mark.parametrize(("interval", "shown"), [(100, "100 s"), (3960, "66 min"), (7200, "2 h")])
def test_an_interval_is_shown_exactly(operator, interval, shown):
    operator.schedule(interval=interval)
    for path in ("/schedule/", "/entries/entry/"):
        assert f"every {shown} " in words(operator, path)


def test_triggers_are_told_apart_and_failures_say_all(operator):
    operator.schedule(is_active=False)
    times = dict.fromkeys(("scheduled", "started", "finished"), timezone.now())
    rows = [
        {"status": "success", "detail": "Event above -70.0 dBm after 0.120 s", "size": 900},
        {"status": "success", "detail": "No event above -70.0 dBm in 5000 ms"},
        {"status": "failure", "detail": ADVICE},
    ]
    for task, row in enumerate(rows, 1):
        TaskResult.objects.create(entry=ScheduleEntry.objects.get(), task_id=task, **times, **row)

    def listed(query):
        page = words(operator, f"/entries/entry/?{query}")
        return re.findall(r"#(\d) [^#]*? UTC (event|no event|failure)", page)

    assert listed("") == listed("event=x") == [("3", "failure"), ("2", "no event"), ("1", "event")]
    assert listed("event=true") == [("1", "event")]
    assert listed("event=false") == [("2", "no event")]
    assert listed("status=failure") == [("3", "failure")]
    assert all(ADVICE in words(operator, path) for path in ("/", "/entries/entry/"))


def test_a_paused_entry_whose_task_runs_is_finishing(operator, rival):
    operator.schedule(interval=600, **LONG)
    transactions.claim(now := timezone.now(), now)
    operator.patch("schedule/entry/", {"is_active": False})
    page = words(operator, "/schedule/")
    assert "finishing" in page
    assert "Nothing is due" not in page
    for path in ("/", "/schedule/", "/entries/entry/", "/entries/entry/1/"):
        assert re.search(r"entry #1 running \d+ s of about 30\S* s Stop", words(operator, path))
        assert not re.search(r"of about \S+ s Stop", words(rival, path))


def test_the_running_task_delays_what_falls_due_meanwhile(operator):
    operator.schedule(**LONG)
    running, _ = transactions.claim(now := timezone.now(), now)
    for name, seconds in (("during", 10), ("later", 45)):
        operator.schedule(name, start=now + timedelta(seconds=seconds))
    rows = {row.name: row for row in build_timeline(now, timedelta(minutes=1), running).rows}
    assert {name: row.delayed for name, row in rows.items()} == {
        "entry": 0,
        "during": 1,
        "later": 0,
    }
    assert rows["entry"].bars[0].width == pytest.approx(COLUMNS / 2, rel=0.05)


def test_forms_are_for_those_who_may_use_them(admin, operator, rival, viewer):
    operator.schedule()
    allowed = {
        "/entries/entry/edit/": [admin, operator],
        "/entries/entry/copy/": [admin, operator, rival],
        "/users/": [admin],
        f"/users/{rival.user.pk}/": [admin, rival],
        "/account/": [admin, operator, rival, viewer],
        "/calibration/": [admin, operator, rival, viewer],
    }
    for path, callers in allowed.items():
        for caller in (admin, operator, rival, viewer):
            assert caller.get(path).status_code == (200 if caller in callers else 403), path
    assert "Measure the receiver" in words(operator, "/calibration/")
    assert "Measure the receiver" not in words(viewer, "/calibration/")
