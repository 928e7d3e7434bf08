from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from bandwatch import protocol
from manager.models import Invitation, Sensor


def test_a_code_works_once_and_neither_it_nor_the_credential_is_stored(invited, viewer):
    first = invited("north", "Coast")
    thief = type(first)(first._send, first.joining.code)
    assert (
        first.join().identifier
        == first.join().identifier
        == viewer.json("sensors/north/")["identifier"]
    )
    assert "has been used" in thief.request("join", thief.joining).json()["detail"]
    stored = "".join(connection.connection.iterdump())
    assert (first.credential in stored, first.joining.code in stored, "north" in stored) == (
        False,
        False,
        True,
    )
    shown = viewer.json("sensors/north/")
    assert (shown["tags"], shown["online"], shown["capabilities"]["radio"]["driver"]) == (
        ["coast"],
        True,
        "simulated",
    )


def test_a_code_expires_and_a_newer_one_replaces_it(invited):
    replaced, late = invited("north"), invited("north")
    Invitation.objects.update(expires=timezone.now() - timedelta(seconds=1))
    assert [
        each.request("join", each.joining).json()["detail"][:16] for each in (replaced, late)
    ] == ["code: it is not ", "code: it expired"]


def test_only_an_admin_invites_tags_and_revokes(north, operator):
    assert operator.post("invitations/", {"name": "x"}).status_code == 403
    assert {
        operator.patch("sensors/north/", {"tags": []}).status_code,
        operator.delete("sensors/north/").status_code,
    } == {403}


def test_a_revoked_sensor_is_shut_out_and_its_results_stay(north, campaign, admin, invited):
    campaign()
    north.report()
    north.deliver("band")
    assert admin.delete("sensors/north/").status_code == 204
    assert north.request("news").json()["code"] == "revoked"
    assert admin.json("/sensors/north/api/v1/tasks/completed/band/")["count"] == 1
    again = invited("north").join()
    assert (again.identifier, north.request("news").json()["code"]) == (north.identifier, "unknown")
    assert [each.name for each in again.report().orders if each.fields] == ["band"]


def test_a_sensor_is_no_user_and_a_user_is_no_sensor(north, admin, stranger):
    for scheme in ("Sensor", "Token"):
        assert (
            stranger.get(
                "sensors/", headers={"Authorization": f"{scheme} {north.credential}"}
            ).status_code
            == 401
        )
        headers = {"Authorization": f"{scheme} {admin.token}"}
        assert stranger.get(f"/{protocol.PREFIX}news", headers=headers).status_code == 401


def test_it_is_offline_after_a_silence_and_online_at_its_next_poll(north, viewer):
    long_ago = timezone.now() - timedelta(hours=1)
    Sensor.objects.update(last_seen=long_ago, online_until=long_ago + timedelta(seconds=96))
    assert [viewer.json("sensors/", online=each)["count"] for each in ("true", "false")] == [0, 1]
    assert viewer.json("/sensors/north/api/v1/status")["healthy"] is False
    north.has_news()
    assert viewer.json("sensors/", online="true", tag="COAST")["count"] == 1


def test_an_idle_poll_has_no_body_and_no_headers_for_browsers(north, django_assert_num_queries):
    north.report()
    with django_assert_num_queries(1):
        reply = north.request(f"news?s={north.stamp}")
    assert (reply.status_code, reply.content, {*reply.headers} - {"Content-Length"}) == (
        204,
        b"",
        set(),
    )


@pytest.mark.parametrize(
    "status",
    [
        {"location": "here", "storage": 1, "tasks": [], "healthy": 0},
        {"location": {"latitude": 1e9, "longitude": "x"}},
    ],
)
def test_whatever_status_a_sensor_sends_is_only_shown(north, viewer, status):
    north.report(status=status)
    assert (viewer.json("sensors/north/")["status"], viewer.json("sensors/north/")["position"]) == (
        status,
        None,
    )


def test_a_report_that_cannot_be_read_or_stored_is_refused_with_the_cause(north):
    report = protocol.Report(version="1", status={"detail": "\0"}, description_digest="")
    assert "NUL" in north.request("report", report).json()["detail"]
    assert "Invalid JSON" in north.request("report", b"{").json()["detail"]
    assert "limit" in north.request("report", bytes(protocol.MAX_MESSAGE_BYTES)).json()["detail"]
