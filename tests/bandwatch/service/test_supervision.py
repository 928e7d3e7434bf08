import socket
from types import SimpleNamespace

from bandwatch.service.home import ServiceHome
from bandwatch.service.supervision import heartbeat, worker
from bandwatch.service.supervision.probe import WebProbe


def test_a_heartbeat_tells_each_state_and_writes_nothing(tmp_path):
    home = ServiceHome(tmp_path)
    home.prepare()
    with heartbeat.Heartbeat(home, "worker") as here:
        written = (home.run / "worker.beat").stat().st_mtime_ns
        seen = [heartbeat.health(home, "worker")]
        for well in (True, False, True, True):
            here.beat(well=well)
            seen.append(heartbeat.health(home, "worker"))
        seen.append(heartbeat.health(home, "worker", stale_s=-1))
        assert (home.run / "worker.beat").stat().st_mtime_ns == written
    seen.append(heartbeat.health(home, "worker"))
    assert seen == ["troubled", "well", "troubled", "well", "well", "stuck", "absent"]


def test_a_server_that_accepts_and_never_answers_is_stuck_within_a_minute():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        probe = WebProbe(listener)
        assert [now for now in range(0, 45, 3) if probe.is_stuck(now)] == [42]


def test_a_server_that_answers_is_never_stuck():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        probe = WebProbe(listener)
        for now in range(0, 200, 10):
            assert not probe.is_stuck(now)
            with listener.accept()[0] as asker:
                assert asker.recv(1000).startswith(b"OPTIONS * ")
                asker.sendall(b"HTTP/1.1 200 OK")
        assert not probe.is_stuck(now + 1)


def test_a_kind_of_task_is_failing_from_its_second_error_until_it_succeeds(monkeypatch):
    monkeypatch.setattr(worker, "_failures_in_a_row", {})
    seen = []
    for name, state in [
        ("tidy", "FAILURE"),
        ("tidy", "FAILURE"),
        ("other", "SUCCESS"),
        ("tidy", "SUCCESS"),
    ]:
        worker._note_outcome(SimpleNamespace(name=name), state)
        seen.append(worker.failing_tasks())
    assert seen == [[], ["tidy"], ["tidy"], []]
