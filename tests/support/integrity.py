"""What must hold of a sensor after any crash."""

import hashlib

from bandwatch.client import Client


def check_integrity(sensor, token, home):
    """Every result is closed, whole and alone in its slot, and the disk holds nothing else.

    The sensor must be idle. Returns the results, by entry and task id.
    """
    found, files = {}, 0
    with Client(sensor, token) as client:
        for entry in client.entries():
            results = list(client.results(entry.name))
            assert [each.task_id for each in results] == list(range(1, entry.next_task_id))
            assert len({each.scheduled for each in results}) == len(results)
            for result in results:
                found[entry.name, result.task_id] = result
                files += 2 * len(result.recordings)
                _check_result(result, home)
    assert sum(path.is_file() for path in (home / "recordings").rglob("*")) == files
    return found


def _check_result(result, home):
    if result.status != "success":
        assert (result.status, result.recordings) == ("failure", ())
        assert "interrupted" in result.detail, result
    for recording in result.recordings:
        name = f"{result.entry}_{result.task_id}-{recording.recording_id}.sigmf-data"
        (path,) = (home / "recordings").glob(f"*-{result.entry}/{result.task_id}/{name}")
        digest = hashlib.sha512(path.read_bytes()).hexdigest()
        assert digest == recording.metadata["global"]["core:sha512"]
