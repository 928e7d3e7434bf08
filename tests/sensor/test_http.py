import gzip
import re

import pytest
from django.core.management import call_command
from django.db import OperationalError
from django.urls import get_resolver
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from bandwatch.service.supervision.heartbeat import Heartbeat
from capabilities.hardware_state import HardwareState, Peripherals, SwitchState, publish_state
from scheduler.loop import transactions
from scheduler.loop.reporter import Reporter
from sensor.status import report

HTML = {"Accept": "text/html,*/*;q=0.8"}


def every_path(patterns=None, prefix="/"):
    for pattern in patterns or get_resolver().url_patterns:
        path = prefix + re.sub(r"<int:\w+>|\(.*\)", "1", str(pattern.pattern).strip("^$"))
        if hasattr(pattern, "url_patterns"):
            yield from every_path(pattern.url_patterns, path)
        else:
            yield re.sub(r"<\w+:\w+>", "entry", path)


@pytest.fixture
def measured(service, admin):
    admin.schedule(action="frequency_domain_detection")
    service.run_due()


@pytest.fixture
def scheduler(service):
    with Heartbeat(service.home, "scheduler") as here:
        here.beat()
        yield here


def test_nothing_but_the_login_page_and_the_health_check_is_open(measured, scheduler, stranger):
    for headers in ({}, HTML):
        answers = {path: stranger.get(path, headers=headers) for path in every_path()}
        assert len(answers) > 35
        opened = {path for path, reply in answers.items() if reply.status_code == 200}
        assert opened == {"/login/", "/api/auth/login/", "/healthz"}
        assert {reply.status_code for reply in answers.values()} <= {200, 302, 401, 405}
    assert stranger.get("status")["WWW-Authenticate"] == "Token"


def test_every_route_serves_a_browser(measured, admin):
    codes = {path: admin.get(path, headers=HTML).status_code for path in every_path()}
    assert {path for path, code in codes.items() if code >= 400} == {
        "/api/v1/ieee/certificate/",
        "/api/v1/ieee/tasks/",
        "/api/v1/calibration/1/",
        "/api/v1/users/1/tokens/entry/",
        "/api/v1/tasks/running/",
        "/api/v1/manager/",
        "/api/v1/targets/entry/test/",
        *(f"/api/v1/{path}/" for path in ("history", "alerts/1", "stations/1", "watches/entry")),
        *(f"/api/v1/{path}" for path in ("history.csv", "history.sm1809", "report/")),
        *(f"/api/v1/{path}/estimate/" for path in ("tasks", "schedule/entry")),
        *(f"/live/{each}" for each in ("frames", "proposals", "view")),
        "/healthz",
        "/logout/",
        "/entries/entry/1/1/spectrogram",
        *(f"/history/{each}" for each in ("waterfall", "spectrum", "hours", "changes", "result")),
    }
    assert 500 not in codes.values()


def test_no_route_fails_on_any_method(measured, admin):
    for method in ("options", "head", "put"):
        for headers in ({}, HTML):
            codes = {
                p: getattr(admin, method)(p, headers=headers).status_code for p in every_path()
            }
            failed = {(path, code) for path, code in codes.items() if code >= 500}
            # No scheduler is running.
            assert failed <= {(path, 503) for path in ("/healthz", "/live/frames", "/live/view")}


def test_both_spellings_and_a_json_suffix_are_served(measured, admin):
    for path in (
        "status",
        "status/",
        "status.json",
        "schedule",
        "tasks/completed/entry/1/archive/",
    ):
        assert admin.get(path).status_code == 200
    assert admin.post("schedule", {"name": "bare", "action": "iq"}).status_code == 201
    assert admin.delete("schedule/bare").status_code == 204
    assert admin.get("schedule/entry.json", headers=HTML).json()["self"].endswith("/?format=json")


def test_the_way_in_and_the_errors_are_scos_sensors(admin):
    assert admin.get("/", follow=True).redirect_chain == [("/api/", 302), ("/api/v1/", 302)]
    assert admin.json("").keys() >= {"capabilities", "schedule", "status", "tasks", "users"}
    assert admin.json("tasks/").keys() == {"upcoming", "running", "completed"}
    for reply, code in (
        (admin.get("/api/v2/status"), 404),
        (admin.delete("status"), 405),
        (admin.get("status", headers={"Accept": "text/csv"}), 406),
        (admin.post("schedule/", "x", content_type="text/plain"), 415),
    ):
        assert (reply.status_code, list(reply.json())) == (code, ["detail"])
    assert admin.options("schedule/").json()["actions"]["POST"]["name"]["required"]


def test_json_is_compressed_for_a_client_that_asks(admin):
    reply = admin.get("capabilities/", headers={"Accept-Encoding": "gzip"})
    assert len(gzip.decompress(reply.content)) > 5 * len(reply.content)


def test_replies_that_hold_a_secret_are_not_compressed(measured, admin, viewer):
    def compressed(send, path, *body):
        reply = send(path, *body, headers={"Accept-Encoding": "gzip"})
        assert reply.status_code < 300
        return reply.get("Content-Encoding") == "gzip"

    assert compressed(viewer.get, "schedule/")
    assert compressed(admin.get, "tasks/completed/entry/")
    assert compressed(admin.get, "tasks/completed/entry/1/1.sigmf-meta")
    assert not compressed(admin.get, "tasks/completed/entry/1/1.sigmf-data")
    assert not compressed(admin.get, "schedule/")
    assert not compressed(admin.post, "users/", {"username": "ada"})


@pytest.mark.parametrize("headers", [{}, HTML])
def test_logging_in_while_the_database_is_away_is_a_503(viewer, client, monkeypatch, headers):
    def away(*arguments, **options):
        raise OperationalError("the server has gone")

    monkeypatch.setattr("django.db.backends.utils.CursorWrapper.execute", away)
    client.raise_request_exception = False
    reply = client.post("/login/", {"username": "viewer", "password": "any"}, headers=headers)
    monkeypatch.undo()
    assert (reply.status_code, b"Try again" in reply.content) == (503, True)


def test_a_database_that_is_away_is_a_503(admin, monkeypatch):
    def away(now):
        raise OperationalError("disk full")

    monkeypatch.setattr(report, "gather", away)
    assert admin.get("status").status_code == 503


def test_the_schema_is_valid_and_has_no_warnings(service, admin, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert "/api/v1/schedule/" in admin.json("schema/", format="openapi")["paths"]


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", "--check", "--dry-run", verbosity=0)


def test_status_follows_the_scheduler(service, admin, stranger):
    def seen():
        status = admin.json("status")
        return status["scheduler"], status["healthy"], stranger.get("/healthz").status_code

    assert seen() == ("dead", False, 503)
    with Heartbeat(service.home, "scheduler") as here:
        here.beat()
        assert seen() == ("idle", True, 200)
        admin.schedule()
        assert seen() == ("running", True, 200)
        here.beat(well=False)
        assert seen() == ("dead", False, 503)
        here.beat()
    assert seen() == ("dead", False, 503)


def test_status_has_scos_sensors_fields_and_shows_a_silent_switch(service, scheduler, admin):
    switch = SwitchState(name="power", fault="power does not answer")
    state = HardwareState(
        spec="driver=simulated", fault=None, peripherals=Peripherals(switches=(switch,))
    )
    publish_state(service.home, state)
    status = admin.json("status")
    assert status.keys() >= {"location", "system_time", "start_time", "disk_usage", "days_up"}
    assert status["software"].keys() >= {"scos_sensor_version", "scos_sigan_plugin"}
    assert (status["switches"][0]["healthy"], status["healthy"]) == (False, False)


def test_metrics_count_what_happened(service, scheduler, admin):
    reporter = Reporter(service.home)
    admin.schedule(callback_url="https://receiver.example/")
    result, _ = transactions.claim(timezone.now(), timezone.now())
    transactions.finish(result, outcome := service.measure(result), timezone.now())
    reporter.finished(result, outcome)
    reporter.missed(3)
    families = text_string_to_metric_families(admin.get("/metrics").content.decode())
    values = {
        (sample.name.removeprefix("bandwatch_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    assert (
        values.items()
        >= {
            ("tasks_total", "success"): 1,
            ("tasks_total", "failure"): 0,
            ("missed_slots_total",): 3,
            ("overflows_total",): 0,
            ("task_lateness_seconds_count",): 1,
            ("undelivered_callbacks",): 1,
            ("scheduler_up",): 1,
        }.items()
    )
    assert values["disk_free_bytes",] > 0


def test_ieee_classes_a_and_b_are_served(measured, admin):
    items = [*admin.json("ieee/system/"), *admin.json("ieee/status/")]
    assert [item["id"] for item in items] == [f"{number:03}" for number in range(1, 12)]
    assert items[7]["value"] == {
        "low_frequency": 91e6,
        "high_frequency": 105e6,
        "sampling_rate": 14e6,
    }
