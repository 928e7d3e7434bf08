"""The service inside the test's own process: its real records and radio child, with no waiting."""

from django.utils import timezone
from rest_framework.test import APIClient

from bandwatch.service.accounts.models import User
from capabilities.hardware_state import HardwareState, publish_state
from hardware.radios.simulated import INFO
from scheduler.loop import transactions
from scheduler.radio.child import Child
from scheduler.worker import tasks
from tests.support.live import TRIVIAL


class Caller(APIClient):
    """Paths are beneath /api/v1/ unless they say otherwise."""

    def __init__(self, name=None, role=None):
        super().__init__()
        self.default_format = "json"
        if name:
            self.user = User.objects.create_user(name, f"{name}'s password", role=role)
            self.token = self.user.issue_token()
            self.credentials(HTTP_AUTHORIZATION=f"Token {self.token}")

    def generic(self, method, path, *arguments, **options):
        path = path if path.startswith(("/", "http")) else f"/api/v1/{path}"
        return super().generic(method, path, *arguments, **options)

    def schedule(self, name="entry", expect=201, **fields):
        body = {"name": name, **({} if "action" in fields else TRIVIAL), **fields}
        reply = self.post("schedule/", body)
        assert reply.status_code == expect, reply.content
        return reply.json() if reply.content else None

    def json(self, path, **query):
        reply = self.get(path, query or None)
        assert reply.status_code == 200, reply.content
        return reply.json()

    def download(self, path, **headers):
        reply = self.get(path, headers=headers)
        reply.body = reply.getvalue()
        return reply


class _Nowhere:
    def send(self, report):
        pass


class Service:
    def __init__(self, settings):
        self._settings = settings
        self.home = self.options.folders
        publish_state(self.home, HardwareState(spec=self.options.radio, radio=INFO, fault=None))
        self._child = None

    @property
    def options(self):
        return self._settings.BANDWATCH

    def configure(self, **options):
        given = self.options.model_dump() | options
        self._settings.BANDWATCH = type(self.options).model_validate(given)
        self._child = None

    def write(self, name, text):
        path = self.home.configs / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    def measure(self, result):
        self._child = self._child or Child(_Nowhere(), self.options)
        return self._child.run(transactions.job_for(result))

    def run_due(self, now=None):
        """Every task that is due, and then what the worker makes of them."""
        now = now or timezone.now()
        while result := transactions.claim(now, now)[0]:
            transactions.finish(result, self.measure(result), timezone.now())
        tasks.take_in_results()

    def files(self):
        return sorted(path.name for path in self.home.recordings.rglob("*") if path.is_file())
