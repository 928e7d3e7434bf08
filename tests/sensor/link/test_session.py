"""The sensor's end in this process, with its clocks passed in, against a manager in real ones."""

import itertools
from datetime import datetime, timedelta

import httpx
import pytest
from django.utils import timezone

from bandwatch import Client
from bandwatch.client.pulling.mirror import Mirror
from bandwatch.documents.errors import SensorError
from bandwatch.service.supervision.heartbeat import Heartbeat
from capabilities import current
from capabilities.hardware_state import HardwareState, publish_state
from scheduler.loop import transactions
from scheduler.models import Consignment, ScheduleEntry, TaskResult
from scheduler.storage import folders
from scheduler.worker import tasks
from sensor.link import association, budget, reporting
from sensor.link.line import Line
from sensor.link.models import Link
from sensor.link.session import Session
from tests.support.fleet import LiveManager
from tests.support.live import eventually

SPECTRUM = {
    "action": "frequency_domain_detection",
    "parameters": {"frequency": 1.002e9, "nffts": 4},
}
IQ = {"action": "iq", "parameters": {"sample_rate": 1e6, "duration_ms": 20}}
_numbers = itertools.count()


@pytest.fixture(scope="module")
def manager(tmp_path_factory):
    with LiveManager(tmp_path_factory.mktemp("manager") / "home", poll_seconds=12) as live:
        yield live


class Joined:
    def __init__(self, service, manager):
        self.service, self.manager, self.name = service, manager, f"s{next(_numbers)}"
        self.elapsed, self.clock_error, self.routes, self.fault = 0, timedelta(), [], None
        self.session = None
        association.join(manager.url, manager.invite(self.name), "the test")
        self.restart()

    def restart(self):
        if self.session:
            self.session.line.close()
        link = Link.objects.get()
        line = Line(link.url, link.credential)
        send = line._client.send

        def through_the_link(request):
            self.routes.append(request.url.path.split("/")[3])
            return self.fault(request, send) if self.fault else send(request)

        line._client.send = through_the_link
        self.session = Session(
            link, line, lambda: timezone.now() + self.clock_error, lambda: self.elapsed
        )
        # The virtual clock leaps, which must not pass for a step of the other.
        self.session._clock_step = lambda: 0

    def run(self, seconds=15):
        end = self.elapsed + seconds
        while self.elapsed < end:
            assert self.session.follow(Link.objects.get())
            self.elapsed += self.session.step() or 0.001

    def campaign(self, **fields):
        body = {"name": self.name, "sensors": [self.name], "interval": 3600} | (SPECTRUM | fields)
        made = self.manager.post("campaigns/", **body)
        self.run()
        return made

    def edit(self, **fields):
        self.manager.http.patch(f"campaigns/{self.name}/", json=fields).raise_for_status()
        self.run()

    @property
    def entry(self):
        return ScheduleEntry.objects.get(name=self.name)

    def measure(self, times=1):
        for _ in range(times):
            now = timezone.now()
            ScheduleEntry.objects.filter(name=self.name).update(next_slot=now)
            self.service.run_due(now)

    def state(self, **query):
        return self.manager.state(self.name, self.name, **query)

    def held(self):
        return [
            (each["started"], each["data"][0]["sha512"])
            for each in self.manager.results_of(self.name, self.name)
        ]

    def own(self, caller):
        results = caller.json(f"tasks/completed/{self.name}/", limit=100)["results"]
        return [(each["started"], each["data"][0]["sha512"]) for each in results]


@pytest.fixture
def joined(service, manager):
    sensor = Joined(service, manager)
    yield sensor
    sensor.session.line.close()


def test_it_converges_on_a_campaign_and_touches_nothing_else(joined, admin, manager):
    admin.schedule("own", interval=60)
    made = joined.campaign(interval=600)
    assert (joined.entry.next_slot, joined.entry.owner.role) == (
        datetime.fromisoformat(made["start"]),
        "operator",
    )
    assert (
        admin.json("ieee/system/")[4]["value"]["Identifier"]
        == manager.get(f"sensors/{joined.name}/")["identifier"]
    )
    admin.patch(f"schedule/{joined.name}/", {"interval": 5})
    joined.run()
    assert (joined.entry.interval, joined.state()["state"]) == (600, "active")
    joined.edit(is_active=False)
    assert (joined.entry.is_active, joined.state()["state"]) == (False, "paused")
    manager.post("campaigns/", name="own", sensors=[joined.name], action="iq")
    joined.run()
    assert "entry of its own" in manager.state("own", joined.name)["refusal"]
    manager.http.delete("campaigns/own/")
    joined.run()
    assert (admin.json("schedule/own/")["is_active"], admin.json("schedule/own/")["interval"]) == (
        True,
        60,
    )


def test_a_single_task_runs_once_and_a_running_one_can_be_stopped(joined, manager):
    joined.campaign(interval=None, start=timezone.now().isoformat())
    now = timezone.now()
    running, _ = transactions.claim(now, now)
    manager.http.delete(f"campaigns/{joined.name}/running/")
    joined.run()
    assert TaskResult.objects.get().detail.startswith("cancelled by manager@")
    transactions.finish(running, joined.service.measure(running), timezone.now())
    joined.restart()
    joined.edit(priority=3)
    assert (joined.entry.next_slot, joined.state()["state"], joined.state()["received"]) == (
        None,
        "finished",
        1,
    )


def test_its_admin_sees_narrows_and_leaves(joined, admin, operator, manager):
    joined.campaign(priority=0)
    assert operator.get("manager/").status_code == 403
    assert admin.json("manager/")["entries"][0]["name"] == joined.name
    admin.patch("manager/", {"highest_priority": 15})
    joined.run()
    assert joined.entry.priority == 15
    admin.patch("manager/", {"actions": ["iq"]})
    joined.run()
    assert (joined.entry.is_active, joined.state()["state"]) == (False, "refused")
    admin.patch("manager/", {"actions": None})
    joined.run()
    assert joined.entry.is_active
    assert admin.delete("manager/").status_code == 204
    assert (joined.entry.is_active, manager.get(f"sensors/{joined.name}/")["membership"]) == (
        False,
        "left",
    )


def test_revoking_it_stops_the_managers_entries(joined, manager):
    joined.campaign()
    manager.http.delete(f"sensors/{joined.name}/")
    joined.run(120)
    assert (joined.entry.is_active, "revoked" in Link.objects.get().fault) == (False, True)


def test_all_arrives_once_over_a_link_that_loses_requests_and_replies(joined, admin):
    joined.campaign(**IQ, upload="all")
    joined.measure(3)
    turns = itertools.count()

    def lossy(request, send):
        turn = next(turns) % 5
        reply = None if turn == 1 or len(request.content) > 20_000 else send(request)
        if reply is None or turn == 3:
            raise httpx.ReadTimeout("lost")
        return reply

    def are_here():
        joined.run()
        results = joined.manager.results_of(joined.name, joined.name)
        return [each["data"][0]["whereabouts"] for each in results] == [None] * 3 and results

    joined.fault = lossy
    results = eventually(are_here)
    assert joined.held() == joined.own(admin)
    assert "parcels" not in joined.routes[joined.routes.index("samples") :]
    own = folders.pair_of(TaskResult.objects.last(), 1)[0].read_bytes()
    assert joined.manager.http.get(results[-1]["data"][0]["sigmf_data"]).content == own


def test_a_restored_manager_gets_back_what_it_lost(joined, admin, manager):
    joined.campaign()
    joined.measure(2)
    joined.run()
    restore = manager.back_up()
    joined.measure(2)
    manager.post(
        "campaigns/",
        name="later",
        sensors=[joined.name],
        start=timezone.now().isoformat(),
        **SPECTRUM,
    )
    joined.run()
    joined.service.run_due()
    joined.run()
    restore()
    joined.run(30)
    assert (len(joined.held()), joined.held()) == (4, joined.own(admin))
    assert len(manager.results_of(joined.name, "later")) == 1


def test_a_restore_is_noticed_even_if_a_parcel_gets_there_before_a_poll(joined, manager):
    joined.campaign()
    now = timezone.now().isoformat()
    manager.post("campaigns/", name="once", sensors=[joined.name], start=now, **SPECTRUM)
    joined.run()
    restore = manager.back_up()
    joined.service.run_due()
    joined.run()
    restore()
    joined.measure()
    joined.session._poll_at = joined.session._look_at = joined.elapsed + 5
    joined.run(30)
    assert len(manager.results_of(joined.name, "once")) == 1


def test_a_report_that_is_refused_holds_no_result_back(joined, admin, manager, monkeypatch):
    status = reporting.status
    monkeypatch.setattr(reporting, "status", lambda now: status(now) | {"note": "a\0b"})
    joined.campaign()
    joined.measure()
    joined.run()
    assert (len(joined.held()), joined.routes.count("report") < 8) == (1, True)
    assert "NUL" in manager.get(f"sensors/{joined.name}/")["status"]["detail"]


def test_results_get_through_where_a_poll_takes_longer_than_the_time_between_polls(joined):
    def slow(request, send):
        joined.elapsed += 13
        return send(request)

    joined.campaign()
    joined.measure()
    joined.fault = slow
    joined.run(200)
    assert len(joined.held()) == 1


def test_a_restored_sensor_delivers_what_it_makes_under_old_ids(joined, admin):
    joined.campaign()
    joined.measure()
    joined.run()
    before = Consignment.objects.values().get()
    joined.measure(2)
    joined.run()
    earlier = joined.held()
    admin.delete(f"tasks/completed/{joined.name}/?task_id_min=2")
    ScheduleEntry.objects.update(next_task_id=2)
    Consignment.objects.update(**before)
    joined.measure(3)
    joined.restart()
    joined.run()
    assert joined.held() == earlier + joined.own(admin)[1:]


def test_retention_takes_what_is_owed_last_and_the_manager_counts_it(joined, admin):
    joined.campaign()
    joined.measure(3)
    admin.schedule("own", **SPECTRUM)
    joined.service.run_due()
    joined.service.configure(retention_mb=2.1 * TaskResult.objects.first().footprint / 1e6)
    tasks.tidy_storage()
    assert [str(each) for each in TaskResult.objects.all()] == [
        f"{joined.name}/{n}" for n in (2, 3)
    ]
    folders.pair_of(TaskResult.objects.first(), 1)[0].unlink()
    joined.run(700)
    assert [joined.state()[key] for key in ("lost", "rejected", "received", "backlog")] == [
        1,
        1,
        1,
        0,
    ]


def test_a_pull_asks_for_samples_and_tells_once_of_those_that_are_lost(
    joined, admin, manager, tmp_path
):
    joined.campaign(**IQ)
    joined.measure(3)
    joined.run()
    admin.delete(f"tasks/completed/{joined.name}/2/")
    with Client(f"{manager.url}/sensors/{joined.name}", manager.token) as client:
        mirror = Mirror(client, tmp_path / "pulled")
        (error,) = mirror.pull().errors
        assert error.startswith(f"{joined.name} 1 and 2 more: These samples have been asked")
        joined.run()
        eventually(
            lambda: (
                [each.recordings[0].whereabouts for each in client.results(joined.name)]
                == [None, "lost", None]
            )
        )
        second, third = mirror.pull(), mirror.pull()
    assert (second.fetched, second.errors, third.errors, third.warnings) == (2, [], [], [])
    assert [each.split(": ")[:2] for each in second.warnings] == [
        [f"{joined.name} 2", "lost_samples"]
    ]


def test_a_daily_budget_holds_results_back_until_the_next_day(joined, admin):
    joined.campaign(**IQ, upload="all")
    joined.measure(3)
    admin.patch("manager/", {"megabytes_per_day": 0.4})
    joined.run(3600)
    assert (0.2e6 < joined.session.link.bytes_that_day < 0.4e6, joined.state()["received"]) == (
        True,
        3,
    )
    sent = joined.routes.count("samples")
    joined.session.link.day -= timedelta(days=1)
    joined.run(3600)
    assert joined.routes.count("samples") > sent


@pytest.mark.parametrize("megabytes", [0.1, 1, 4, 4.5, 5, 6, 20])
def test_keeping_in_touch_fits_a_budget_even_if_each_poll_must_connect_anew(megabytes):
    gap_s = 12 * budget.slowness(Link(megabytes_per_day=megabytes), 12)
    poll_bytes = 500 if gap_s < 25 else 5000
    assert 86_400 / gap_s * poll_bytes < 0.4e6 * megabytes


def test_an_idle_day_takes_under_five_megabytes(joined):
    joined.campaign()
    before = joined.session.link.bytes_that_day
    joined.run(1200)
    assert 1e6 < (joined.session.link.bytes_that_day - before) * 72 < 5e6


def test_with_a_wrong_clock_it_keeps_to_the_fleets_grid(joined, manager):
    joined.clock_error = timedelta(minutes=10)
    made = joined.campaign()
    offset = joined.entry.start - datetime.fromisoformat(made["start"])
    assert offset.total_seconds() == pytest.approx(600, abs=1)
    assert manager.get(f"sensors/{joined.name}/")["clock_offset"] == pytest.approx(600, abs=1)


def test_its_own_alerts_go_up_first(joined, admin, manager):
    joined.campaign()
    admin.post(
        "watches/", {"name": "own", "entry": joined.name, "condition": "above", "threshold": -70}
    )
    joined.measure()
    joined.routes.clear()
    joined.run()
    assert joined.routes.index("report") < joined.routes.index("parcels")
    assert manager.get("alerts/", sensor=joined.name)["results"][0]["frequency"] == pytest.approx(
        1e9, abs=2e4
    )


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://manager.example", "--insecure"),
        ("manager.example", "expected an address"),
        ("https://a:b@x", "expected an"),
    ],
)
def test_an_address_that_would_not_do_is_refused_before_anything_is_sent(service, url, cause):
    with pytest.raises(SensorError, match=cause):
        association.join(url, "code", "the test")


def test_between_its_last_slot_and_its_stop_an_entry_is_left_alone(joined):
    joined.campaign(start=timezone.now().isoformat(), relative_stop=1800)
    joined.measure()
    modified = joined.entry.modified
    joined.run()
    assert (joined.entry.modified, joined.state()["state"], len(joined.held())) == (
        modified,
        "finished",
        1,
    )


def test_news_that_never_ends_holds_no_result_back(joined, monkeypatch):
    joined.campaign()
    joined.measure()
    monkeypatch.setattr(reporting, "latest_edit", itertools.count().__next__)
    joined.run(0.01)
    assert len(joined.held()) == 1


def test_a_stop_that_has_passed_by_the_time_it_is_heard_of_still_stops_it(joined):
    joined.campaign(start=(timezone.now() - timedelta(minutes=1)).isoformat())
    assert joined.entry.next_slot
    joined.edit(stop=timezone.now().isoformat())
    assert (joined.entry.next_slot, joined.state()["state"]) == (None, "finished")


def test_a_finished_task_is_delivered_after_leaving_and_joining_again(joined, manager):
    joined.campaign(interval=None, start=timezone.now().isoformat())
    joined.service.run_due()
    assert association.leave("the test") == 1
    association.join(manager.url, manager.invite(joined.name), "the test")
    joined.restart()
    joined.run()
    assert (len(joined.held()), joined.entry.next_slot) == (1, None)


@pytest.mark.parametrize("has_reported", [True, False])
def test_so_is_a_campaign_that_ended_meanwhile(joined, manager, has_reported):
    joined.campaign()
    joined.measure()
    joined.run()
    joined.measure(2)
    manager.http.delete(f"campaigns/{joined.name}/").raise_for_status()
    if has_reported:
        joined.fault = _without_parcels
        joined.run()
    assert association.leave("the test") == 2
    association.join(manager.url, manager.invite(joined.name), "the test")
    joined.fault = None
    joined.restart()
    joined.run()
    state = joined.state(ended="true")
    assert (len(joined.held()), state["backlog"], state["lost"]) == (3, 0, 0)


def test_what_an_ended_campaign_owed_is_lost_with_its_entry(joined, manager):
    joined.campaign()
    joined.measure(2)
    manager.http.delete(f"campaigns/{joined.name}/").raise_for_status()
    joined.fault = _without_parcels
    joined.run()
    TaskResult.objects.all().delete()
    ScheduleEntry.objects.all().delete()
    joined.fault = None
    joined.restart()
    joined.run(30)
    state = joined.state(ended="true")
    assert (state["backlog"], state["lost"]) == (0, 2)
    assert not manager.held(joined.name, f"schedule/{joined.name}/")["is_active"]
    joined.routes.clear()
    joined.run(60)
    assert set(joined.routes) == {"news"}


def _without_parcels(request, send):
    if "/parcels/" in request.url.path:
        raise httpx.ReadTimeout("lost")
    return send(request)


def test_a_single_task_is_not_repeated_when_its_entry_is_deleted_here(joined):
    joined.campaign(interval=None, start=timezone.now().isoformat())
    joined.service.run_due()
    joined.run()
    TaskResult.objects.all().delete()
    ScheduleEntry.objects.all().delete()
    joined.run()
    assert (joined.entry.next_slot, joined.state()["state"]) == (None, "finished")


def test_a_restart_is_no_trouble_but_a_scheduler_that_has_gone_is(joined, manager):
    def troubles_after(seconds):
        joined.run(seconds)
        return manager.get(f"sensors/{joined.name}/")["troubles"]

    assert not troubles_after(1)
    publish_state(current.home(), HardwareState(spec="driver=simulated"))
    with Heartbeat(current.home(), "scheduler") as scheduler:
        scheduler.beat(well=False)
        assert not troubles_after(30)
    assert "not running" in troubles_after(30)["radio"]


def test_a_mistaken_address_is_named_and_spends_no_code(service, manager, monkeypatch):
    monkeypatch.setattr(association, "PAUSE_S", 0)
    code = manager.invite("mistaken")
    for url, cause in (
        (f"{manager.url}/campaigns/", "is not a manager"),
        (f"{manager.url}/api/v1/sensors", "is not a manager"),
        (manager.url.replace("http:", "https:"), "does not speak HTTPS"),
    ):
        with pytest.raises(SensorError, match=cause):
            association.join(url, code, "the test")
    assert not Link.objects.exists()
    assert association.join(manager.url, code, "the test").name == "mistaken"


def test_a_redirect_is_named_and_not_followed(joined):
    moved = {"Location": "https://manager.example/link/1/clock"}
    joined.fault = lambda request, send: httpx.Response(308, headers=moved)
    joined.run()
    assert Link.objects.get().fault.endswith("redirects to 'https://manager.example'")
