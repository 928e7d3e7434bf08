import json
import re
from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from capabilities.hardware_state import HardwareState, publish_state
from scheduler.models import ScheduleEntry

FUTURE = "2099-01-01T00:00:00.000Z"
LATER = "2099-01-02T00:00:00.000Z"
SCOS_FIELDS = (
    "self name action priority start stop interval is_active callback_url next_task_time "
    "next_task_id created modified owner task_results validate_only"
)


def test_an_entry_has_scos_sensors_fields_and_defaults(admin):
    before = timezone.now() - timedelta(milliseconds=1)
    reply = admin.post("schedule/", {"name": "first", "action": "iq"})
    entry = reply.json()
    assert reply.status_code == 201
    assert reply["Location"] == entry["self"] == "http://testserver/api/v1/schedule/first/"
    assert list(entry)[:16] == SCOS_FIELDS.split()
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", entry["start"])
    assert before <= datetime.fromisoformat(entry["start"]) <= timezone.now()
    defaults = {"priority": 10, "stop": None, "interval": None, "is_active": True}
    defaults |= {"callback_url": None, "next_task_id": 1, "validate_only": False, "warnings": []}
    assert entry.items() >= defaults.items()
    assert admin.json(entry["owner"])["schedule_entries"] == [entry["self"]]
    assert admin.json(entry["task_results"])["results"] == []


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("2099-01-01T12:30", "2099-01-01T12:30:00.000Z"),
        ("2099-01-01 12:30:15.123999+02:00", "2099-01-01T10:30:15.123Z"),
        (" 2099-01-01t12:30:15z ", "2099-01-01T12:30:15.000Z"),
    ],
)
def test_times_are_read_as_iso_8601(admin, typed, stored):
    assert admin.schedule(start=typed)["start"] == stored


@pytest.mark.parametrize(
    ("fields", "named", "cause"),
    [
        ({"name": ""}, "name", "blank"),
        ({"name": "a" * 51}, "name", "50"),
        ({"name": "automatic-calibration"}, "name", "kept"),
        ({"name": "../etc"}, "name", "letters"),
        ({"action": "swept_tune"}, "action", "did you mean 'swept_tuned'"),
        ({"action": ["iq"]}, "action", "string"),
        ({"action": "sync_gps"}, "action", "no GPS"),
        ({"priority": 20}, "priority", "19"),
        ({"interval": 0}, "interval", "1"),
        ({"interval": 1.5}, "interval", "integer"),
        ({"relative_stop": 10**30}, "relative_stop", "less"),
        ({"start": "tomorrow"}, "start", "ISO 8601"),
        ({"start": 1766102400}, "start", "ISO 8601"),
        ({"stop": "9999-12-31T23:59:59-23:00"}, "stop", "ISO 8601"),
        ({"stop": FUTURE, "relative_stop": 5}, "non_field_errors", "not both"),
        ({"stop": FUTURE, "absolute_stop": LATER}, "non_field_errors", "differ"),
        ({"start": LATER, "absolute_stop": FUTURE}, "non_field_errors", "not after the start"),
        ({"start": "2020-01-01T00:00", "relative_stop": 5}, "non_field_errors", "has passed"),
        ({"intervall": 5}, "intervall", "did you mean 'interval'"),
        ({"Priority": 5}, "Priority", "did you mean 'priority'"),
        ({"roles": ["boss"]}, "roles", "boss"),
        ({"callback_url": "ftp://example.org/"}, "callback_url", "http"),
        ({"callback_url": "http://[::1"}, "callback_url", "http"),
        (
            {"callback_url": "http://user:word@example.org/"},
            "callback_url",
            "callback_authorization",
        ),
        ({"callback_url": "http://127.0.0.1:9/"}, "callback_url", "BANDWATCH_CALLBACK_ALLOW"),
        ({"callback_authorization": "a\r\nX-Evil: 1"}, "callback_authorization", "printable"),
        ({"callback_secret": "short"}, "callback_secret", "whsec_"),
        ({"parameters": [1]}, "parameters", "object"),
        ({"parameters": {"frequency": "9 GHz"}}, "parameters", "frequency: 9 GHz is outside"),
        ({"parameters": {"frequncy": 1e9}}, "parameters", "did you mean 'frequency'"),
        ({"action": "iq", "parameters": {"duration_ms": 1e9}}, "parameters", "duration_ms"),
    ],
)
def test_bad_input_names_the_field_and_stores_nothing(admin, fields, named, cause):
    errors = admin.schedule(expect=400, **fields)
    assert list(errors) == [named]
    assert cause in errors[named][0]
    assert not ScheduleEntry.objects.exists()


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b'{"name": ', 400, "JSON parse error"),
        (b"[]", 400, "dictionary"),
        (b"null", 400, "No data"),
        (b'{"priority": NaN}', 400, "'priority' is not a finite number"),
        (b'{"name": "\\u0000"}', 400, "NUL"),
        (b'{"\\ud800": 1}', 400, "surrogate"),
        (b"\xff\xff\xff", 400, "decode"),
        pytest.param(b'{"priority": ' + b"9" * 5000 + b"}", 400, "digits", id="huge number"),
        pytest.param(b"[" * 17 + b"]" * 17, 400, "deeper than 16", id="deep"),
        pytest.param(b"[" * 100_000, 400, "deeper than 16", id="very deep"),
        pytest.param(json.dumps([0] * 20_001).encode(), 400, "20000 items", id="long"),
        pytest.param(b" " * (2**20 + 1), 413, "limit of 1048576", id="large"),
    ],
)
def test_a_malformed_body_is_refused(admin, body, status, cause):
    reply = admin.generic("POST", "schedule/", body, "application/json")
    assert reply.status_code == status
    assert cause in json.dumps(reply.json())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_saved_on_windows_is_read(admin, encoding):
    body = '{"name": "saved",\r\n "action": "iq"}'.encode(encoding)
    assert admin.generic("POST", "schedule/", body, "application/json").status_code == 201


def test_a_duplicate_name_is_refused(admin):
    admin.schedule()
    assert "already" in admin.schedule(expect=400)["name"][0]


def test_an_unrelated_key_is_warned_of_and_a_read_only_one_is_dropped(admin):
    entry = admin.schedule(colour="red", next_task_id=7)
    assert (entry["warnings"], entry["next_task_id"]) == (
        ["Ignored the unknown field 'colour'."],
        1,
    )


def test_validate_only_stores_nothing(admin):
    assert admin.schedule(validate_only=True, expect=204) is None
    admin.schedule(start=FUTURE)
    reply = admin.patch("schedule/entry/", {"priority": 1, "validate_only": True})
    assert (reply.status_code, reply.json()["priority"]) == (200, 10)
    assert ScheduleEntry.objects.get().priority == 10


@pytest.mark.parametrize("media", ["multipart", "urlencoded"])
def test_a_form_makes_an_active_entry(admin, media):
    form = {"name": "form", "action": "iq", "absolute_stop": FUTURE, "interval": "", "start": ""}
    form |= {"parameters": '{"gain": 20}', "callback_url": ""}
    if media == "multipart":
        reply = admin.post("schedule/", form, format="multipart")
    else:
        body = "&".join(f"{key}={value}" for key, value in form.items())
        reply = admin.post("schedule/", body, content_type="application/x-www-form-urlencoded")
    entry = reply.json()
    assert (entry["is_active"], entry["stop"], entry["parameters"]) == (True, FUTURE, {"gain": 20})


def test_an_entry_made_inactive_does_not_run(service, admin):
    assert admin.schedule(is_active=False)["is_active"] is False
    service.run_due()
    assert admin.json("tasks/completed/entry/")["count"] == 0


def test_put_clears_the_stop_and_keeps_the_rest(admin):
    admin.schedule(start=FUTURE, stop=LATER, interval=5, priority=3, roles=["viewer"])
    entry = admin.put(
        "schedule/entry/", {"name": "other", "action": "time_domain_detection"}
    ).json()
    kept = {"name": "entry", "start": FUTURE, "stop": None, "interval": 5, "priority": 3}
    assert entry.items() >= (kept | {"roles": ["viewer"]}).items()
    assert "action" in admin.put("schedule/entry/", {}).json()
    assert admin.put("schedule/absent/", {"name": "absent", "action": "iq"}).status_code == 404


def test_an_entry_can_be_put_back_as_it_was_got(admin):
    entry = admin.schedule(start=FUTURE, relative_stop=60, interval=5)
    again = admin.put("schedule/entry/", entry).json()
    assert again | {"modified": ""} == entry | {"modified": ""}


def test_a_patch_is_checked_against_the_stored_entry(admin):
    admin.schedule(start=LATER)
    assert "non_field_errors" in admin.patch("schedule/entry/", {"stop": FUTURE}).json()
    assert "parameters" in admin.patch("schedule/entry/", {"action": "iq"}).json()
    entry = admin.patch("schedule/entry/", {"relative_stop": 90}).json()
    assert entry["stop"] == "2099-01-02T00:01:30.000Z"


def test_reactivating_a_finished_entry_runs_it_under_the_next_id(service, admin):
    admin.schedule()
    service.run_due()
    assert admin.patch("schedule/entry/", {"is_active": True}).json()["is_active"] is True
    service.run_due()
    assert [each["task_id"] for each in admin.json("tasks/completed/entry/")["results"]] == [1, 2]


def test_an_entry_with_results_is_protected(service, admin):
    admin.schedule()
    service.run_due()
    reply = admin.delete("schedule/entry/")
    assert reply.status_code == 400
    assert admin.delete(*reply.json()["protected_objects"]).status_code == 204
    assert admin.delete("schedule/entry/").status_code == 204
    assert list(service.home.recordings.glob("*-entry")) == []


def test_the_list_is_ordered_searched_and_paged(admin):
    for name, priority in (("a", 5), ("b", 1), ("c", 9)):
        admin.schedule(name, priority=priority, start=f"2099-01-0{priority}T00:00")

    def names(**query):
        return "".join(each["name"] for each in admin.json("schedule/", **query)["results"])

    assert names() == names(ordering="nonsense", limit="junk") == "abc"
    assert names(ordering="-priority") == "cab"
    assert names(ordering="next_task_time") == "bac"
    assert names(search="B") == "b"
    assert names(limit=1, offset=1) == "b"
    assert names(offset=10**30) == ""


def test_only_adjustable_parameters_may_be_overridden(service, admin):
    service.write("actions/fixed.yml", "iq: {name: fixed, frequency: 1e9, adjustable: [gain]}")
    admin.schedule(action="fixed", parameters={"gain": 3})
    errors = admin.schedule("other", 400, action="fixed", parameters={"frequency": 2e9})
    assert errors == {"parameters": ["frequency: not adjustable: fixed allows gain"]}


def test_what_cannot_fit_on_the_disk_is_refused(service, admin):
    service.configure(reserve_mb=1e12)
    assert "not enough disk space" in admin.schedule(expect=400, action="iq")["action"][0]
    admin.schedule(action="monitor_sigan")


def test_the_number_of_entries_is_limited(service, admin):
    service.configure(max_entries=1)
    admin.schedule()
    assert "limit of 1" in admin.schedule("more", 400)["non_field_errors"][0]


def test_an_entry_is_accepted_with_a_warning_before_the_radio_has_been_seen(service, admin):
    publish_state(service.home, HardwareState(spec="driver=rtlsdr"))
    assert "not checked" in admin.schedule()["warnings"][0]
    assert "parameters" in admin.schedule("bad", 400, parameters={"count": 0})


def test_collisions_and_overruns_are_warned_of(admin):
    long = {"action": "iq", "parameters": {"duration_ms": 3000, "sample_rate": 1e5}}
    assert admin.schedule("first", start=FUTURE, interval=60, **long)["warnings"] == []
    assert admin.schedule("clear", start="2099-01-01T00:00:30", interval=60)["warnings"] == []
    (warning,) = admin.schedule("clash", start="2099-01-01T00:00:54", interval=7 * 60 + 7)[
        "warnings"
    ][:1]
    assert warning.startswith("Collides with first at 2099-01-01T00:08:01.000Z")
    assert (
        "slots will be missed"
        in admin.schedule("slow", interval=1, stop=FUTURE, **long)["warnings"][0]
    )


def test_an_entry_at_the_end_of_the_calendar_troubles_no_other(admin):
    admin.schedule("far", start="9000-01-01T00:00:07Z", interval=2**31 - 1)
    assert admin.schedule(interval=60, start=FUTURE)["warnings"] == []


def test_a_backlog_is_listed_in_the_order_in_which_it_will_run(admin):
    admin.schedule("repeating", start=timezone.now() - timedelta(seconds=100), interval=10)
    admin.schedule("once", start=timezone.now() - timedelta(seconds=50))
    assert [task["name"] for task in admin.json("tasks/upcoming/")[:3]] == [
        "repeating",
        "once",
        "repeating",
    ]


def test_upcoming_tasks_are_sorted_by_time_and_then_priority(admin):
    start = timezone.now() + timedelta(seconds=15)
    admin.schedule("low", start=start, interval=10)
    admin.schedule("high", start=start, priority=0)
    admin.schedule("distant", start=FUTURE)
    tasks = admin.json("tasks/upcoming/")
    assert [task["name"] for task in tasks] == ["high", *["low"] * 9]
    assert tasks[0].keys() >= {"schedule_entry", "action", "priority", "time"}
    assert len(admin.json("tasks/upcoming/", horizon=10_000)) == 50
