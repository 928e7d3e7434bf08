import pytest

from tests.support.sigmf_checks import read_sea

RESULTS = "tasks/completed/entry/"


@pytest.fixture
def located(service):
    service.write("sensor_definition.json", '{"location": {"x": -105, "y": 40}}')


def measure_channels(service, admin, **changes):
    values = {"frequency": [1e9, 2e9], "sample_rate": 2e6, "duration_ms": 20} | changes
    admin.schedule(action="channel_statistics", parameters=values)
    service.run_due()


def refusal(admin, path):
    reply = admin.get(f"{RESULTS}{path}?dialect=sea")
    assert reply.status_code == 400
    return reply.json()["dialect"][0]


def test_each_archive_of_one_recording_has_it_and_resumes(located, service, admin, stranger):
    measure_channels(service, admin)
    for path in ("archive/", "1/archive", "1/1.sigmf"):
        link = f"{RESULTS}{path}?dialect=SEA"
        whole = admin.download(link)
        # The simulated carrier at 1 GHz.
        assert read_sea(whole.body)[1]["Power vs. Time"][0, -1] == pytest.approx(-60, abs=0.2)
        rest = admin.download(link, **{"Range": "bytes=2000-", "If-Range": whole["ETag"]})
        assert (rest.status_code, rest.body) == (206, whole.body[2000:])
        assert stranger.get(link).status_code == 401
    for path in ("", "1/", "1/1.sigmf-meta"):
        assert "sea for an archive of one recording" in refusal(admin, path)
    assert admin.get(f"{RESULTS}1/2.sigmf?dialect=sea").status_code == 404
    next(service.home.recordings.rglob("*.sigmf-data")).write_bytes(b"")
    assert "removed" in admin.get(link).json()["detail"]


def test_several_recordings_are_fetched_one_by_one(located, service, admin):
    measure_channels(service, admin, sample_rate=[2e6, 1e6])
    for path in ("archive/", "1/archive"):
        assert "recording_archive" in refusal(admin, path)
    metadata, _ = read_sea(admin.download(f"{RESULTS}1/2.sigmf?dialect=sea").body)
    assert metadata["global"]["core:sample_rate"] == 1e6


def test_a_sensor_with_no_location_is_told_so(service, admin):
    measure_channels(service, admin)
    assert "needs a location" in refusal(admin, "1/archive")


def test_another_type_of_action_is_refused(service, admin):
    admin.schedule()
    service.run_due()
    assert "only for channel_statistics, not time_domain_detection" in refusal(admin, "1/archive")
