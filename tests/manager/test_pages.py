"""The manager's pages, as its own process serves them."""

import json
import re
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django.utils.html import escape, strip_tags

from bandwatch import protocol
from bandwatch.monitoring.models import Emission
from manager import settings as own
from manager.models import Assignment, Description, Sensor
from scheduler.models import StoredRecording
from tests.support.fleet import SWEEP, recorded

HOSTILE = '</script><img src=x onerror="owned()">'


@pytest.fixture(autouse=True)
def _own_templates(service, settings):
    settings.INSTALLED_APPS = own.INSTALLED_APPS


def html(caller, path, expect=200, **query):
    reply = caller.get(path, query, headers={"Accept": "text/html"})
    assert reply.status_code == expect, reply.content
    return reply.content.decode()


def words(page):
    return " ".join(strip_tags(page).split())


def embedded(page, name):
    return json.loads(re.search(f'<script id="{name}"[^>]*>(.*?)</script>', page)[1])


def listed(page):
    return re.findall(r'<a href="/sensors/([\w-]+)/">', page)


def add_sensors(count, prefix="s"):
    until = timezone.now() + timedelta(hours=1)
    sensors = Sensor.objects.bulk_create(
        Sensor(
            name=f"{prefix}{number:03}",
            credential_digest=f"{prefix}{number}",
            tags=["coast"],
            online_until=until,
            latitude=number / 10,
            longitude=1,
        )
        for number in range(count)
    )
    content = {"capabilities": {"actions": [{"name": "swept_tuned"}]}, "action_values": {}}
    Description.objects.bulk_create(
        Description(sensor=each, content=content, summary={}) for each in sensors
    )


def test_only_a_browser_gets_the_overview(viewer, stranger):
    assert "No sensor has joined yet. An admin can invite one." in words(html(viewer, "/"))
    assert viewer.get("/")["Location"] == "/api/"
    html(stranger, "/", expect=302)
    assert "bandwatch-manager manage changepassword" in html(stranger, "/login/")


def test_the_overview_puts_trouble_first_and_can_be_narrowed(north, invited, campaign, viewer):
    south = invited("south", "inland").join()
    invited("west", "coast").join()
    campaign()
    north.report(status={"location": {"latitude": 55.5, "longitude": 12, "description": "Pier"}})
    south.report(status={"signal_analyzer": {"healthy": False, "detail": "unplugged"}})
    Sensor.objects.filter(name="west").update(online_until=timezone.now(), clock_offset=-120)
    Assignment.objects.filter(sensor__name="west").update(backlog=7, lost=2, rejected=1)
    page = html(viewer, "/")
    assert listed(page) == ["west", "south", "north"]
    assert embedded(page, "pins") == [["north", "healthy", 55.5, 12]]
    for said in ("2 of 3", "7 results", "2 lost 1 rejected", "2 min behind", "Radio: unplugged"):
        assert said in words(page)
    assert listed(html(viewer, "/", tag="coast", ordering="name")) == ["north", "west"]
    assert listed(html(viewer, "/", health="troubled", ordering="nonsense")) == ["south"]
    assert listed(html(viewer, "/", search="PIER coast")) == ["north"]


def test_what_a_campaign_keeps_on_the_sensor_is_no_backlog(north, campaign, viewer):
    campaign(upload="none")
    campaign("other")
    Assignment.objects.update(backlog=5)
    assert "Backlog 5 results" in words(html(viewer, "/"))


@pytest.mark.parametrize("path", ["/", "/campaigns/", "/campaigns/band/", "/new-campaign/"])
def test_a_larger_fleet_takes_no_more_queries(path, campaign, operator):
    def queries():
        with CaptureQueriesContext(connection) as made:
            html(operator, path)
        return len(made)

    add_sensors(2, "a")
    campaign()
    few = queries()
    add_sensors(70)
    operator.patch("campaigns/band/", {"interval": 30})
    assert Assignment.objects.count() == 72
    assert queries() == few


def test_a_large_fleet_is_paged_but_all_of_it_is_on_the_map(campaign, viewer):
    add_sensors(56)
    campaign()
    page = html(viewer, "/", page=2)
    assert (len(listed(page)), len(embedded(page, "pins"))) == (6, 56)
    assert listed(html(viewer, "/campaigns/band/", page=10)) == ["s054", "s055"]
    Assignment.objects.filter(sensor__name="s020").update(is_wanted=False)
    assert listed(html(viewer, "/campaigns/band/", state="withdrawn")) == ["s020"]
    assert listed(html(viewer, "/campaigns/band/", search="S033")) == ["s033"]
    assert "56 sensors 55 pending 1 withdrawn" in words(html(viewer, "/campaigns/band/"))
    assert "55 pending 1 withdrawn" in words(html(viewer, "/campaigns/"))


def test_only_the_host_of_the_tiles_is_admitted(service, viewer):
    def images():
        return re.search("img-src ([^;]*);", viewer.get("/")["Content-Security-Policy"])[1]

    assert images() == "'self' data:"
    service.configure(map_tiles="https://tiles.example:8443/a;b/{z}/{x}/{y}.png?key=1")
    assert images() == "'self' data: https://tiles.example:8443"
    assert 'data-tiles="https://tiles.example:8443/a;b/{z}' in html(viewer, "/")


@pytest.mark.parametrize("odd", [HOSTILE, None, 10**400, -1e300, [HOSTILE, [{}]], {"a": []}, True])
def test_pages_survive_whatever_a_sensor_says_of_itself(odd, north, campaign, admin):
    def tree(depth, *keys):
        return dict.fromkeys(keys, tree(depth - 1, *keys) if depth else odd)

    campaign()
    of_status = "location storage configuration errors free_bytes description days_up scheduler"
    of_capabilities = "radio sensor antenna model frequency_ranges sample_rate_ranges"
    for depth in range(3):
        actions = [odd, {"name": HOSTILE, "summary": odd, "available": False}] if depth else odd
        capabilities = tree(depth, *of_capabilities.split()) | {"actions": actions}
        north.report(
            version=HOSTILE,
            status=tree(depth, *of_status.split()),
            description=protocol.Description(capabilities=capabilities, action_values={}),
        )
        for path in ("/", "/sensors/north/", "/campaigns/band/", "/campaigns/band/edit/"):
            assert "<img src=x" not in html(admin, path)
    assert escape(HOSTILE) in html(admin, "/sensors/north/")


def test_a_sensors_page_has_its_refusals_and_what_it_allows(north, campaign, admin, viewer):
    campaign()
    (order,) = north.report().orders
    north.report(
        entries=[protocol.EntryReport(name="band", revision=order.revision, refusal=HOSTILE)],
        allowance=protocol.Allowance(actions=["iq"], may_upload_iq=False, megabytes_per_day=20),
    )
    page = html(viewer, "/sensors/north/")
    for said in ("refused", "Actions iq", "Stay on the sensor", "0 of 20 MB", "does not allow it"):
        assert said.replace(" ", "") in words(page).replace(" ", "")
    assert escape(HOSTILE) in page
    assert escape(HOSTILE) in html(viewer, "/campaigns/band/")
    assert "Revoke" not in page
    assert "Revoke" in html(admin, "/sensors/north/")
    html(viewer, "/sensors/nobody/", expect=404)


def test_forms_and_buttons_are_for_those_who_may_use_them(north, campaign, operator, rival, viewer):
    campaign(parameters=SWEEP, roles=["operator"])
    html(operator, "/invite/", expect=403)
    html(viewer, "/new-campaign/", expect=403)
    html(rival, "/campaigns/band/edit/", expect=403)
    assert "Pause" in html(operator, "/campaigns/band/")
    assert "Pause" not in html(rival, "/campaigns/band/")
    copy = embedded(html(rival, "/new-campaign/", copy="band"), "given")["values"]
    assert (copy["parameters"], copy["roles"], "name" in copy) == (SWEEP, ["operator"], False)
    operator.delete("campaigns/band/")
    assert "Pause" not in html(operator, "/campaigns/band/")
    assert "/campaigns/band/" in html(operator, "/campaigns/", ended="true")
    html(operator, "/campaigns/band/edit/", expect=404)


def test_roles_limit_a_campaigns_results_and_failures(north, campaign, service, operator, viewer):
    campaign(roles=["operator"])
    (order,) = north.report().orders
    north.deliver("band")
    service.work()
    Assignment.objects.update(revision=order.revision, is_active=True, failure="a secret")
    for path in ("/campaigns/band/", "/sensors/north/"):
        for private in ("a secret", "/sensors/north/entries/band/"):
            assert private in html(operator, path)
            assert private not in html(viewer, path)
    html(viewer, "/sensors/north/entries/band/1/", expect=403)


def test_every_link_leads_somewhere_and_stays_with_its_sensor(
    north, invited, campaign, admin, service
):
    south = invited("south", "coast").join()
    campaign(parameters=SWEEP)
    campaign("idle")
    campaign("nobodys", tags=["moon"])
    admin.post("watches/", {"name": "w", "entry": "band", "condition": "above", "threshold": -75})
    for sensor, power in ((north, -70), (south, -85)):
        sensor.deliver("band", sensor.result("band", recorded(power_dbm=power)[0]))
    service.work()
    seen, waiting = set(), {"/", "/history/?entry=idle", "/history/?entry=nobodys"}
    while waiting:
        seen.add(path := waiting.pop())
        reply = admin.get(path, headers={"Accept": "text/html"}, follow=True)
        assert reply.status_code == 200, path
        links = re.findall(r'(?:href|data-meta|data-data)="(/[^"#]*)', reply.getvalue().decode())
        if "/entries/" in path and "/sensors/" in path:
            assert not [each for each in links if each.startswith(("/api/v1/tasks", "/entries"))]
        fresh = {each.replace("&amp;", "&") for each in links} - seen
        waiting |= {each for each in fresh if not re.search("/api/|^/static/|[?].*=.*=.*=", each)}
    assert {"/sensors/south/entries/band/1/", "/campaigns/band/edit/", "/stations/"} <= seen

    page = words(html(admin, f"/emissions/{Emission.objects.get(source__sensor='south').pk}/"))
    assert re.search(r"Heard by 2 sensors .*north -(69|70)\.\d dBm strongest .*south -8[45]", page)
    assert float(re.search(r"−(\S+) dB", page)[1]) == pytest.approx(15, abs=0.5)


def test_levels_from_different_campaigns_are_not_compared(north, invited, campaign, admin, service):
    for sensor, name in ((north, "band"), (invited("south", "coast").join(), "other")):
        campaign(name)
        sensor.deliver(name, sensor.result(name, recorded(power_dbm=-70)[0]))
    service.work()
    page = html(admin, f"/emissions/{Emission.objects.get(source__sensor='north').pk}/")
    other = Emission.objects.get(source__sensor="south")
    assert "Emission at 433.9" in page
    assert f'href="/emissions/{other.pk}/"' not in page


def test_a_sensors_own_watch_cannot_be_changed_here(north, campaign, admin):
    campaign()
    north.report()
    now = timezone.now()
    alert = protocol.AlertReport(
        id=1, watch="own", condition="new", entry="band", detail="x", opened=now, last_seen=now
    )
    north.report(alerts=[alert], highest_alert=1, open_alerts=[1])
    page = html(admin, "/watches/")
    assert "the sensor's own" in page
    assert not re.search('data-do="(edit|resume|delete)"', page)
    assert "1 open alert" in words(html(admin, "/sensors/north/"))


def test_samples_on_the_sensor_are_asked_for_with_a_button(north, campaign, rival, viewer):
    campaign(action="iq")
    north.report()
    files, _ = recorded("iq", duration_ms=1)
    north.deliver("band", *(north.result("band", files) for _ in range(2)))
    path, api = "/sensors/north/entries/band/", "/sensors/north/api/v1/tasks/completed/band/"
    assert "An operator can ask for them." in html(viewer, f"{path}1/")
    page = html(rival, f"{path}1/")
    assert f'data-url="{api}1/samples/"' in page
    assert ".sigmf-data" not in page
    assert "All as SigMF" not in html(rival, path)
    assert viewer.get(f"{path}1/1/spectrogram").status_code == 404
    assert viewer.post(f"{api}1/samples/").status_code == 403
    assert north.report().orders[0].holdings.wanted == []

    assert rival.post(f"{api}1/samples/").status_code == 202
    assert [each.task_id for each in north.report().orders[0].holdings.wanted] == [1]
    assert "have been asked of the sensor" in html(viewer, f"{path}1/")
    assert rival.post(f"{api}samples/").status_code == 202
    assert [each.task_id for each in north.report().orders[0].holdings.wanted] == [1, 2]
    StoredRecording.objects.update(whereabouts="lost")
    assert "were lost on the sensor" in html(viewer, f"{path}1/")
