from types import SimpleNamespace

import pytest

from bandwatch.documents.errors import SensorError
from bandwatch.service import wrong_home
from capabilities.options import read_options
from manager.options import ManagerHome


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A user with no home of Bandwatch's, on a host whose only processes are those added."""
    for name, value in (("HOME", "user"), ("XDG_DATA_HOME", "user/.local/share")):
        monkeypatch.setenv(name, str(tmp_path / value))
    monkeypatch.delenv("BANDWATCH_HOME", raising=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(wrong_home, "_SERVICES", tmp_path / "var")
    processes = []
    monkeypatch.setattr(wrong_home.psutil, "process_iter", lambda: processes)

    def set_up(place, running=False):
        home = read_options({"BANDWATCH_HOME": str(tmp_path / place)}).folders
        home.prepare()
        home.database.touch()
        lock = SimpleNamespace(path=str(home.run / "serve.lock"))
        process = SimpleNamespace(cmdline=lambda: ["bandwatch web"], open_files=lambda: [lock])
        processes.extend([process] * running)

    return set_up


@pytest.mark.parametrize(
    ("place", "running"), [("user/rooftop", False), ("var/bandwatch", False), ("far/away", True)]
)
def test_a_new_home_that_nobody_named_is_refused_beside_another(host, tmp_path, place, running):
    host(place, running)
    with pytest.raises(SensorError, match=f"Add --home {tmp_path / place}"):
        wrong_home.check_home(read_options())
    assert not read_options().home.exists()


def test_a_first_home_or_a_named_one_passes_with_a_notice_and_a_shared_database_without(
    host, tmp_path, monkeypatch, capsys
):
    (manager := ManagerHome(tmp_path / "user/fleet")).prepare()
    manager.database.touch()
    wrong_home.check_home(read_options())
    assert capsys.readouterr().err.endswith("share/bandwatch; setting one up\n")
    host("user/rooftop", running=True)
    wrong_home.check_home(read_options().model_copy(update={"database_url": "postgres://x/y"}))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setenv("BANDWATCH_HOME", str(tmp_path / "second"))
    wrong_home.check_home(read_options())
    out, err = capsys.readouterr()
    assert (out, "second; setting one up" in err, "/user/rooftop" in err) == ("", True, True)


def test_a_person_is_told_when_the_default_home_is_not_the_running_one(host, capsys):
    host("user/.local/share/bandwatch")
    host("user/rooftop", running=True)
    wrong_home.check_home(read_options())
    assert capsys.readouterr().err.endswith("/user/rooftop\n")
