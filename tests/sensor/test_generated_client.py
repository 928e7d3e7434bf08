"""A client that openapi-python-client generates from our schema, talking to the real routes."""

import importlib
import io
import os
import pkgutil
import shutil
import subprocess
import sys

import pytest

from bandwatch.client import archives
from tests.support.nearby import transport
from tests.support.system import missing


@pytest.fixture
def generated(admin, tmp_path, monkeypatch):
    """The package, with every module imported."""
    path = os.pathsep.join([f"{sys.prefix}/generator/bin", os.environ["PATH"]])
    generator = shutil.which("openapi-python-client", path=path)
    if not generator:
        missing("needs openapi-python-client, which `make test` installs")
    (tmp_path / "schema.json").write_bytes(admin.get("schema/?format=openapi").content)
    (tmp_path / "config.yml").write_text("post_hooks: []")
    words = "generate --path schema.json --config config.yml --meta none --output-path generated"
    subprocess.run([generator, *words.split()], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    package = importlib.import_module("generated")
    for module in pkgutil.walk_packages(package.__path__, "generated."):
        importlib.import_module(module.name)
    return package


def test_a_generated_client_schedules_waits_and_downloads(generated, service, admin, stranger):
    client = generated.AuthenticatedClient(
        "http://testserver",
        admin.token,
        prefix="Token",
        raise_on_unexpected_status=True,
        httpx_args={"transport": transport(stranger)},
    )
    schedule, tasks = generated.api.schedule, generated.api.tasks
    values = {"frequency": 1e9, "fft_size": 16, "nffts": 2}
    body = {"name": "made", "action": "frequency_domain_detection", "parameters": values}
    request = generated.models.EntryRequest.from_dict(body)
    assert schedule.schedule_create.sync(client=client, body=request).name == "made"

    assert tasks.results_list.sync("made", client=client).results == []
    service.run_due()
    (result,) = tasks.results_list.sync("made", client=client).results
    assert (result.task_id, result.status) == (1, "success")

    archive = tasks.task_archive.sync("made", 1, client=client).payload.read()
    archives.verify(io.BytesIO(archive), recordings=1)
    assert len(tasks.recording_data.sync("made", 1, 1, client=client).payload.read()) == 5 * 16 * 4
    assert len(tasks.recording_csv.sync("made", 1, 1, client=client).splitlines()) == 1 + 5 * 16
    assert len(tasks.entry_rtl_power.sync("made", client=client).split(", ")) == 6 + 16

    history = generated.api.history
    assert len(history.history_csv.sync(entry="made", client=client).splitlines()) == 1 + 16
    assert "<h1>Spectrum report: made" in history.report.sync(entry="made", client=client)


def test_forms_are_accepted_although_the_schema_lists_only_json(admin):
    operation = admin.json("schema/", format="openapi")["paths"]["/api/v1/schedule/"]["post"]
    assert list(operation["requestBody"]["content"]) == ["application/json"]
    form = {"name": "by-form", "action": "iq"}
    assert admin.post("schedule/", form, format="multipart").status_code == 201
