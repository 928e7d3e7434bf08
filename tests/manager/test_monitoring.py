from datetime import timedelta

import pytest
from django.utils import timezone

from bandwatch import protocol
from manager.models import Sensor
from manager.worker import tasks
from tests.support.fleet import SWEEP, recorded


def test_one_emission_shows_who_hears_it_and_its_alert_has_evidence_recorded(
    north, invited, campaign, operator, service
):
    south = invited("south", "coast").join()
    campaign(parameters=SWEEP | {"gain": 30})
    watch = {
        "name": "w",
        "entry": "band",
        "condition": "above",
        "threshold": -75,
        "follow_up": {"action": "iq"},
    }
    assert operator.post("watches/", watch).status_code == 201
    for sensor, power in ((north, -70), (south, -85)):
        sensor.deliver("band", sensor.result("band", recorded(power_dbm=power)[0]))
    service.work()
    (emission,) = operator.json("emissions/", sensor="south")["results"]
    assert [(each["sensor"], round(each["peak_level"])) for each in emission["heard_by"]] == [
        ("north", -70),
        ("south", -85),
    ]
    assert "other_setups" in operator.json("history/", entry="band")["warnings"][0]
    (alert,) = operator.json("alerts/")["results"]
    assert alert["follow_up"].endswith(
        f"/sensors/north/api/v1/tasks/completed/w-alert-{alert['id']}/1/"
    )
    follow_up = north.report().orders[-1]
    assert (
        follow_up.upload,
        follow_up.fields["parameters"]["gain"],
        len(south.report().orders),
    ) == ("all", 30, 1)
    assert follow_up.fields["parameters"]["frequency"] == pytest.approx(433.92e6, abs=30e3)
    operator.patch(alert["self"], {"held": False})
    tasks.tidy_up()
    assert operator.json("campaigns/")["count"] == 1


def test_a_sensor_that_falls_silent_raises_one_alert(north, invited, operator):
    invited("south").join()
    operator.post("watches/", {"name": "w", "condition": "health"})
    long_ago = timezone.now() - timedelta(hours=1)
    Sensor.objects.filter(name="north").update(
        last_seen=long_ago, online_until=long_ago + timedelta(seconds=96)
    )
    for step in (tasks.review_health, tasks.review_health, north.has_news, tasks.review_health):
        step()
    (alert,) = operator.json("alerts/")["results"]
    assert (alert["sensor"], alert["detail"][:21], bool(alert["closed"])) == (
        "north",
        "north has been silent",
        True,
    )


def test_a_sensors_own_alerts_are_shown_and_closed(north, campaign, viewer):
    campaign()
    north.report()
    now = timezone.now()
    alert = protocol.AlertReport(
        id=4, watch="own", condition="new", entry="band", detail="<i>", opened=now, last_seen=now
    )
    for _ in range(2):
        orders = north.report(alerts=[alert], highest_alert=4, open_alerts=[4])
    assert (orders.alerts_through, orders.open_alerts) == (4, [4])
    assert north.report(highest_alert=2).alerts_through == 2
    (shown,) = viewer.json("alerts/", sensor="north")["results"]
    assert (shown["detail"], shown["entry"], bool(shown["closed"])) == ("<i>", "band", True)
