import shutil
from datetime import UTC, datetime, timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone

from bandwatch import protocol
from manager.models import Sensor, Upload
from manager.worker import tasks
from scheduler.models import Delivery, Tally, TaskResult
from tests.support.fleet import recorded

RESULTS = "/sensors/north/api/v1/tasks/completed/band/"
IQ = {"action": "iq", "frequency": 433.9e6, "sample_rate": 1e6, "duration_ms": 5}


@pytest.fixture
def north(north, campaign):
    campaign()
    north.report()
    return north


def state(caller):
    return caller.json("campaigns/band/")["states"][0]


def ids(caller):
    return [each["task_id"] for each in caller.json(RESULTS)["results"]]


def test_a_result_is_served_bit_for_bit_by_a_sensors_own_routes(north, viewer, service):
    north.deliver("band")
    (result,) = viewer.json(RESULTS)["results"]
    (recording,), (files, _) = result["data"], recorded()
    assert result["self"] == f"http://testserver{RESULTS}1/"
    assert viewer.download(recording["sigmf_data"]).body == files["data"]
    assert viewer.download(recording["sigmf_meta"]).body == files["metadata"]
    links = [recording[key] for key in ("archive", "csv", "ieee")] + [
        result["schedule_entry"],
        f"{RESULTS}rtl_power.csv",
    ]
    assert {viewer.download(link).status_code for link in links} == {200}
    service.work()
    for history in (
        viewer.json("history/", entry="band", sensor="north"),
        viewer.json("/sensors/north/api/v1/history/", entry="band"),
    ):
        assert (history["sensor"], max(history["series"]["maximum"][0])) == (
            "north",
            pytest.approx(-70, abs=0.2),
        )
    assert viewer.post("/sensors/north/api/v1/schedule/", {}).status_code == 405


def test_what_is_sent_again_counts_once_even_after_it_was_deleted(north, operator, service):
    first, second = north.result("band"), north.result("band")
    north.deliver("band", first)
    operator.delete(f"{RESULTS}1/")
    north.delivered.clear()
    for _ in range(2):
        north.deliver("band", first, second)
    service.work()
    assert (
        ids(operator),
        state(operator)["received"],
        operator.json("history/", entry="band")["counts"],
    ) == ([2], 2, [2])


def test_an_id_that_a_restored_sensor_uses_again_takes_the_next_free_one(north, viewer):
    north.deliver("band", *(north.result("band") for _ in range(3)))
    north.tasks["band"] = 1
    north.deliver("band", north.result("band", detail="after the restore"))
    assert (ids(viewer), viewer.json(f"{RESULTS}4/")["detail"]) == (
        [1, 2, 3, 4],
        "after the restore",
    )


def test_a_parcel_that_would_leave_a_hole_is_refused(north):
    north.delivered["band"] = protocol.Mark(task_id=7, uid="ab")
    packed = north.pack("band", north.result("band"))
    assert north.request(north.route_of(packed), packed).status_code == 409
    assert north.report().orders[0].holdings == protocol.Holdings(has_delivered=False)


def test_one_sensor_cannot_write_to_anothers_entry_or_samples(north, invited, admin):
    north.deliver("band", north.result("band", recorded(**IQ)[0]))
    admin.get(f"{RESULTS}1/1.sigmf-data")
    (wanted,), samples = north.report().orders[0].holdings.wanted, recorded(**IQ)[1]
    other = invited("other").join()
    assert other.report(lost_samples=[wanted.id]).orders == []
    packed = other.pack("band", other.result("band"))
    assert other.request(other.route_of(packed), packed).status_code == 409
    assert other.request(f"samples/{wanted.id}?size={len(samples)}", samples).status_code == 404
    assert (ids(admin), admin.json(f"{RESULTS}1/")["data"][0]["whereabouts"]) == ([1], "wanted")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda files: files | {"data": files["data"][::-1]}, "SHA-512"),
        (lambda files: files | {"data": files["data"][4:]}, "not what it states"),
        (lambda files: files | {"description": b"{}"}, "number: Field required"),
        (lambda files: files | {"metadata": b'{"a": NaN}'}, "recording 1"),
        (lambda files: recorded(**IQ)[0] | {"spectrum": b"123"}, "recording 1"),
        ({"status": "fine"}, "status"),
        ({"started": "0001-01-01T00:00:00Z"}, "year"),
        ({"recordings": [{"description": 2**40, "metadata": 0}]}, "bytes"),
    ],
)
def test_a_bad_result_is_refused_with_the_cause_and_blocks_no_other(north, viewer, spoil, cause):
    bad = (
        north.result("band", spoil(recorded()[0]))
        if callable(spoil)
        else north.result("band", **spoil)
    )
    progress = north.deliver("band", bad, north.result("band"))
    north.deliver("band")
    assert cause in progress.refused[bad[0].mark.uid]
    assert (ids(viewer), state(viewer)["rejected"], cause in state(viewer)["last_rejection"]) == (
        [2, 3],
        1,
        True,
    )


def test_a_rejected_result_can_be_sent_again(north, admin):
    item, files = north.result("band")
    north.deliver("band", (item.model_copy(update={"record": None}), files))
    assert admin.post("sensors/north/resend/").status_code == 202
    assert north.report().orders[0].holdings.through == protocol.Mark()
    north.delivered.clear()
    north.deliver("band", (item, files))
    assert (ids(admin), state(admin)["rejected"]) == ([1], 0)


def test_a_parcel_that_is_malformed_oversized_or_changed_on_its_way_harms_nothing(north, viewer):
    packed = north.pack("band", north.result("band"))
    bomb = protocol.compress(bytes(protocol.MAX_PARCEL_BYTES + 1))
    for route, body, code, cause in (
        (north.route_of(packed), packed[::-1], 400, "SHA-256"),
        (north.route_of(b"nonsense"), b"nonsense", 400, "Zstandard"),
        (north.route_of(bomb), bomb, 400, "limit"),
        (north.route_of(packed) + "0" * 6, b"", 413, "may have"),
        (north.route_of(packed) + "&at=-1", b"", 400, "at:"),
    ):
        reply = north.request(route, body)
        assert (reply.status_code, cause in reply.json()["detail"]) == (code, True)
    north.deliver("band")
    assert ids(viewer) == [2]


def test_a_parcel_that_the_database_breaks_off_can_be_sent_again(north, viewer, monkeypatch):
    def fail(**changes):
        raise OperationalError("the server closed the connection")

    packed = north.pack("band", north.result("band"))
    with monkeypatch.context() as patch:
        patch.setattr(Tally, "change", fail)
        assert (north.request(north.route_of(packed), packed).status_code, ids(viewer)) == (503, [])
    north.send(packed)
    assert ids(viewer) == [1]


def test_a_parcel_resumes_where_it_broke_off(north, viewer, service):
    packed = north.pack("band", north.result("band"))

    def send(first, end):
        return north.ask(
            f"{north.route_of(packed)}&at={first}", protocol.Progress, packed[first:end]
        ).received

    assert [send(0, 1000), send(0, 1000), send(2000, 3000), send(0, 0)] == [1000] * 4
    assert [send(1000, None), send(1000, None)] == [len(packed)] * 2
    tasks.tidy_up()
    assert (
        ids(viewer),
        Upload.objects.count(),
        list((service.home.recordings / ".uploads").iterdir()),
    ) == ([1], 0, [])


def test_samples_stay_on_the_sensor_until_an_operator_asks(north, viewer, operator, service):
    files, samples = recorded(**IQ)
    north.deliver("band", north.result("band", files))
    service.work()
    assert viewer.json("emissions/")["results"][0]["frequency"] == pytest.approx(433.92e6, abs=2e3)
    assert (viewer.get(f"{RESULTS}1/archive").status_code, north.has_news()) == (409, False)
    assert (operator.get(f"{RESULTS}1/archive").status_code, north.has_news()) == (409, True)
    for sent in (samples[::-1], samples):
        (wanted,) = north.report().orders[0].holdings.wanted
        for first in (0, 30_000):
            north.ask(
                f"samples/{wanted.id}?size={len(samples)}&at={first}",
                protocol.Progress,
                sent[first : first + 30_000],
            )
        service.work()
    assert viewer.download(f"{RESULTS}1/1.sigmf-data").body == samples
    assert north.report().orders[0].holdings.wants_from_task is None


def test_chunks_that_a_restore_has_lost_are_asked_for_again_however_often(north, admin, service):
    files, samples = recorded(**IQ)
    north.deliver("band", north.result("band", files))
    admin.get(f"{RESULTS}1/archive")
    for is_lost in (True, True, True, False):
        (wanted,) = north.report().orders[0].holdings.wanted
        north.ask(f"samples/{wanted.id}?size={len(samples)}", protocol.Progress, samples)
        if is_lost:
            shutil.rmtree(service.home.recordings / ".uploads")
        service.work()
    assert admin.download(f"{RESULTS}1/1.sigmf-data").body == samples


def test_what_a_client_asks_is_answered_or_it_is_told_where_to_ask(north, viewer, service):
    north.deliver("band")
    service.work()
    (emission,) = viewer.json("/sensors/north/api/v1/emissions/")["results"]
    route = f"emissions/{emission['id']}/sightings/"
    assert viewer.json(f"/sensors/north/api/v1/{route}") == viewer.json(route)
    assert "beneath /sensors/NAME" in viewer.get("schedule/").json()["detail"]
    assert "whole fleet" in viewer.get("/sensors/north/api/v1/watches/").json()["detail"]


def test_samples_that_cannot_come_are_not_promised(north, admin):
    north.deliver("band", north.result("band", recorded(**IQ)[0]))
    north.report(allowance=protocol.Allowance(may_upload_iq=False))
    assert "admin keeps them" in admin.get(f"{RESULTS}1/archive").json()["detail"]
    admin.delete("sensors/north/")
    assert "join again" in admin.get(f"{RESULTS}1/archive").json()["detail"]


def test_a_sensor_that_is_out_of_step_is_not_believed_about_lost_samples(north, operator):
    operator.patch("campaigns/band/", {"upload": "all"})
    north.deliver("band", north.result("band", recorded(**IQ)[0]))
    (wanted,) = north.report().orders[0].holdings.wanted
    north.stamp += "0"
    assert north.report(lost_samples=[wanted.id]).orders[0].holdings.wanted == [wanted]


def test_losses_on_the_sensor_are_shown(north, operator):
    operator.patch("campaigns/band/", {"upload": "all"})
    north.tasks["band"] = 4
    north.deliver("band", north.result("band", recorded(**IQ)[0]))
    north.report(lost_samples=[north.report().orders[0].holdings.wanted[0].id])
    assert [operator.json("sensors/north/")[key] for key in ("lost", "lost_samples")] == [4, 1]
    assert "lost on the sensor" in operator.get(f"{RESULTS}5/archive").json()["detail"]


def test_results_from_a_wrong_clock_get_their_true_time_even_after_it_is_mended(north, viewer):
    now, year = timezone.now(), timedelta(days=365)
    Sensor.objects.update(reported=now - timedelta(days=2), clock_history=[])
    north.report(clock_offset=-year.total_seconds())
    north.report(clock_offset=0)
    stamps = (now - year - timedelta(days=1), now, now + year)
    north.deliver("band", *(north.result("band", time=each) for each in stamps))
    results = viewer.json(RESULTS)["results"]
    ages = [(now - datetime.fromisoformat(each["started"])) / timedelta(days=1) for each in results]
    assert ages == pytest.approx([1, 0, 0], abs=0.001)
    assert [each["warnings"] and each["warnings"][0][:12] for each in results] == [
        "clock_offset",
        [],
        "clock_offset",
    ]


def test_roles_callbacks_and_retention_are_as_on_a_sensor(north, operator, rival, service):
    operator.patch(
        "campaigns/band/", {"roles": ["viewer"], "callback_url": "https://hooks.example/x"}
    )
    north.deliver(
        "band", north.result("band", time=datetime(2020, 1, 1, tzinfo=UTC)), north.result("band")
    )
    assert [rival.get(path).status_code for path in (RESULTS, "history/?entry=band")] == [403, 403]
    assert Delivery.objects.update(state="delivered") == 2
    service.configure(retention_days=30)
    tasks.tidy_up()
    assert (
        TaskResult.objects.get().task_id,
        len(list(service.home.recordings.rglob("*.sigmf-*"))),
    ) == (2, 2)
