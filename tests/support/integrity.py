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
            (folder,) = (
                (home / "recordings").glob(f"*-{entry.name}") if _has_data(results) else [None]
            )
            for result in results:
                found[entry.name, result.task_id] = result
                files += 2 * len(result.recordings)
                _check_result(result, folder)
    assert sum(path.is_file() for path in (home / "recordings").rglob("*")) == files
    return found


def _has_data(results):
    return any(each.recordings for each in results)


def _check_result(result, folder):
    if result.status != "success":
        assert (result.status, result.recordings) == ("failure", ())
        assert "interrupted" in result.detail, result
    for recording in result.recordings:
        name = f"{result.entry}_{result.task_id}-{recording.recording_id}.sigmf-data"
        digest = hashlib.sha512((folder / str(result.task_id) / name).read_bytes()).hexdigest()
        assert digest == recording.metadata["global"]["core:sha512"]
