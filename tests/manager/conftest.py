from types import SimpleNamespace

import pytest
from django.test import Client

from manager import settings as own
from manager.options import read_options
from manager.storage import storage_settings
from manager.worker import tasks
from tests.support.fleet import StandIn, description


def _send(path, body, headers):
    method = "GET" if body is None else "POST"
    return Client().generic(method, path, body or b"", headers=headers)


@pytest.fixture
def service(service, settings, tmp_path):
    """In this folder it is a manager, in the test's own process, whose worker runs on request."""
    description()

    def configure(**options):
        given = {f"BANDWATCH_{name.upper()}": str(value) for name, value in options.items()}
        settings.BANDWATCH = read_options({"BANDWATCH_HOME": str(tmp_path / "manager")} | given)
        settings.BANDWATCH.folders.prepare()
        settings.STORAGES = storage_settings(settings.BANDWATCH)

    def work():
        tasks.finish_samples()
        tasks.take_in_results()

    for name in ("ROOT_URLCONF", "MIDDLEWARE", "MONITORING"):
        setattr(settings, name, getattr(own, name))
    configure()
    return SimpleNamespace(configure=configure, work=work, home=settings.BANDWATCH.folders)


@pytest.fixture
def invited(admin):
    def invite(name, *tags, **fields):
        reply = admin.post("invitations/", {"name": name, "tags": tags} | fields)
        assert reply.status_code == 201, reply.content
        return StandIn(_send, reply.json()["code"])

    return invite


@pytest.fixture
def north(invited):
    return invited("north", "coast").join()


@pytest.fixture
def campaign(operator):
    def post(name="band", expect=201, **fields):
        usual = {"name": name, "action": "swept_tuned", "interval": 60, "tags": ["coast"]}
        reply = operator.post("campaigns/", usual | fields)
        assert reply.status_code == expect, reply.content
        return reply.json()

    return post
