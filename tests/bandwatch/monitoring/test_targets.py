from argparse import Namespace

import pytest

from bandwatch.documents.errors import FileError
from bandwatch.monitoring.targets import read_targets
from hardware.radios.simulated import INFO
from sensor.cli import checking

URL = "mqtt://me:hunter2@127.0.0.1/alerts"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_name_has_a_url_or_a_list(tmp_path, encoding):
    path = tmp_path / "notifications.yml"
    path.write_text(f"ops: {URL}\r\n112:\r\n  - {URL}\r\n  - ' json://a '\r\n", encoding)
    assert read_targets(path) == {"ops": (URL,), "112": (URL, "json://a")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"ops: {URL}\nops: {URL}2", "line 2, column 1: a name is given twice"),
        (f"ops: *{URL}", "line 1, column 6: is not YAML"),
        (f"ops: !!int {URL}", "is not YAML"),
        (f"{URL}: ops", "target 1: a name is"),
        (f"- {URL}", "expected a name and a URL"),
        (f"ops: [{URL}, hunter2]", "ops, URL 2: expected a URL"),
        (f"ops: {URL}, {URL}", "ops: write several URLs as a list"),
        ("ops:", "ops: expected a URL"),
        ("ops: []", "ops: give 1 to 10"),
    ],
)
def test_an_error_names_the_place_and_quotes_nothing(tmp_path, text, cause):
    (path := tmp_path / "notifications.yml").write_text(text)
    with pytest.raises(FileError, match=cause) as caught:
        read_targets(path)
    assert "hunter2" not in str(caught.value)


def test_a_broken_file_shows_in_the_status_and_its_last_good_version_stays(service, viewer):
    service.write("notifications.yml", f"ops: {URL}")
    assert viewer.json("status")["configuration"]["warnings"] == []
    service.write("notifications.yml", f"ops: {URL}\nops: {URL}2")
    (error,) = viewer.json("status")["configuration"]["errors"]
    assert error["file"] == "configs/notifications.yml"
    assert viewer.json("targets/")["results"] == [{"name": "ops"}]


def test_check_asks_apprise_about_each_url(service, monkeypatch, capsys):
    service.write("notifications.yml", f"good: {URL}\nbad: nosuch://hunter2")
    monkeypatch.setenv("BANDWATCH_HOME", str(service.home.path))
    monkeypatch.setattr(checking, "_look_at_radio", lambda _: INFO)
    assert checking.check(Namespace(thorough=False)) == 1
    printed = capsys.readouterr().out
    assert "notifications.yml: bad: nosuch: Apprise does not understand" in printed
    assert ("1 fault found" in printed, "hunter2" in printed) == (True, False)
