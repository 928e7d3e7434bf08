"""What a sensor's pages say of its manager."""

import pytest
from django.utils import timezone

from scheduler.models import Consignment, ScheduleEntry
from sensor.link.models import Link


def html(caller, path, expect=200):
    reply = caller.get(path, headers={"Accept": "text/html"})
    assert reply.status_code == expect
    return reply.content.decode()


@pytest.fixture
def link(service, operator):
    for name, upload in (("sent", "products"), ("kept", "none")):
        operator.schedule(name)
        Consignment.objects.create(entry=ScheduleEntry.objects.get(name=name), upload=upload)
    service.run_due()
    return Link.objects.create(
        url="https://manager.example", name="north", identifier=7, last_contact=timezone.now()
    )


def test_a_sensor_on_its_own_has_no_card(admin):
    assert "Manager" not in html(admin, "/")
    assert "bandwatch join" in html(admin, "/manager/")


def test_the_card_has_the_backlog_and_the_fault(link, viewer):
    page = html(viewer, "/")
    assert ">in touch<" in page
    assert "as north. 1 result is still to be delivered." in page
    Link.objects.update(fault="no <b>route")
    assert "No &lt;b&gt;route" in html(viewer, "/")


def test_only_an_admin_sees_what_it_may_do(link, admin, operator):
    Link.objects.update(actions=["iq"], megabytes_per_day=12.5)
    html(operator, "/manager/", expect=403)
    assert "/manager/" not in html(operator, "/")
    page = html(admin, "/manager/")
    for shown in ('value="iq" checked', 'value="occupancy">', 'value="12.5"', "/entries/sent/"):
        assert shown in page
