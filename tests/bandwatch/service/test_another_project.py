"""A Django project that has no radio stands on the service as it is."""

import json
import os
import subprocess
import sys

PROJECT = """
from django.http import HttpResponse
from django.urls import include, path

from bandwatch.service.accounts import urls as accounts
from bandwatch.service.audit.views import AuditView

api = [*accounts.api_routes(), path("audit/", AuditView.as_view())]
urlpatterns = [
    path("", lambda request: HttpResponse(), name="overview"),
    path("api/v1/", include(api)),
    *accounts.page_routes,
]
"""
SETTINGS = """
import os

from bandwatch.service.options import ServiceOptions
from bandwatch.service.settings import build_settings

options = ServiceOptions.read(os.environ)
globals().update(build_settings(options, urls="routes", apps=[], description="Another."))
"""
USE = """
import json, sys

from bandwatch.service import startup
from project_settings import options

startup.start(options, "project_settings")
from django.test import Client

from bandwatch.service.accounts.first_admin import issue_token

client = Client(headers={"Authorization": f"Token {issue_token('admin')}"})
made = client.post("/api/v1/users/", {"username": "ada"}, "application/json")
found = {
    "made": made.status_code,
    "audit": client.get("/api/v1/audit/").json()["results"][0]["message"],
    "login": "Log in" in Client().get("/login/").text,
    "loaded": sorted({name.partition(".")[0] for name in sys.modules}),
}
print(json.dumps(found))
"""


def python(code, folder):
    environment = os.environ | {"BANDWATCH_HOME": str(folder / "home")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_has_accounts_an_audit_log_and_pages_without_any_of_the_sensor(tmp_path):
    (tmp_path / "routes.py").write_text(PROJECT)
    (tmp_path / "project_settings.py").write_text(SETTINGS)
    found = json.loads(python(USE, tmp_path))
    assert (found["made"], found["audit"], found["login"]) == (201, "created the viewer ada", True)
    assert not {"sensor", "scheduler", "capabilities", "actions", "hardware"} & {*found["loaded"]}


def test_importing_the_sensors_settings_creates_no_home(tmp_path):
    assert python("import sensor.settings as s; print(s.ROOT_URLCONF)", tmp_path) == "sensor.urls\n"
    assert list(tmp_path.iterdir()) == []
