import json
import socket
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from standardwebhooks import Webhook

from bandwatch.monitoring.models import Alert, Line, Notice, Watch
from bandwatch.monitoring.notices import courier, delivery, owing, tasks
from bandwatch.monitoring.watches import episodes
from bandwatch.monitoring.watches.conditions import Hit
from tests.support.live import LiveSensor, eventually
from tests.support.messaging import MailServer, Mosquitto
from tests.support.receiver import CallbackReceiver
from tests.support.sweeps import FIRST, Feed

MARKUP = r"<b>@everyone</b> [x](y) *z* \n :smile: Ö"


@pytest.fixture
def receiver(service):
    service.configure(callback_allow="127.0.0.0/8")
    with CallbackReceiver() as server:
        yield server


@pytest.fixture
def watch(service, operator):
    def make(name="w", targets=None, **fields):
        if targets:
            service.write("notifications.yml", json.dumps(targets))
        body = {"name": name, "condition": "health", "notify": list(targets or ())} | fields
        reply = operator.post("watches/", body)
        assert reply.status_code == 201, reply.content
        return reply.json()

    return make


def raise_alert(name="w", detail="Something", closed=False, **fields):
    hit = Hit(f"subject {Alert.objects.count()}", detail)
    episodes.begin(Watch.objects.get(name=name), hit, timezone.now(), **fields)
    alert = Alert.objects.latest("pk")
    if closed:
        episodes.close(alert, timezone.now())
    return alert


def deliver(**after):
    now = timezone.now() + timedelta(**after)
    owing.settle(now)
    for key in owing.due_keys(now):
        delivery.deliver_due(key, lambda: now)


def states():
    return list(Notice.objects.values_list("state", flat=True))


def events(receiver):
    return [post.json["event"] for post in receiver.posts]


def test_a_webhook_is_the_alert_and_its_event_signed(receiver, watch, operator):
    feed = Feed()
    hook = {"callback_url": receiver.url, "callback_authorization": "Bearer x"}
    made = watch(entry="band", condition="new", learning_seconds=0, **hook)
    feed.hear((FIRST + 3e6, 0, 25), times=20)
    (expected,) = operator.json("alerts/")["results"]
    deliver()
    feed.hear(times=8)
    deliver()
    deliver()
    opened, closed = (
        Webhook(made["callback_secret"]).verify(post.body, post.headers) for post in receiver.posts
    )
    assert opened == expected | {"event": "opened"}
    assert (closed["event"], closed["closed"] > closed["opened"]) == ("closed", True)
    assert receiver.posts[0].headers["Authorization"] == "Bearer x"
    assert states() == ["delivered"] * 2


def test_days_of_outage_cost_little_and_lose_nothing(receiver, watch):
    watch(callback_url=receiver.url)
    alerts = [raise_alert(closed=True).pk for _ in range(3)]
    receiver.status, counts = 503, []
    for seconds in (0, 1, 2.9, 5, 7.9):
        deliver(seconds=seconds)
        counts.append(len(receiver.posts))
    assert counts == [1, 1, 2, 2, 3]
    for hours in range(1, 80, 8):
        deliver(hours=hours)
    assert events(receiver) == ["opened"] * 13
    receiver.status = 204
    deliver(hours=73, minutes=11)
    assert [(post.json["id"], post.json["event"]) for post in receiver.posts[13:]] == [
        (pk, event) for pk in alerts for event in ("opened", "closed")
    ]
    assert len({post.headers["webhook-id"] for post in receiver.posts}) == 6


@pytest.mark.parametrize("status", [400, 500])
@pytest.mark.parametrize("hours", [-1.5, -10_000, 10_000])
def test_a_step_of_the_clock_stalls_nothing(receiver, watch, status, hours):
    watch(callback_url=receiver.url)
    raise_alert()
    receiver.status = status
    deliver()
    deliver(hours=hours)
    assert len(receiver.posts) == 2


@pytest.mark.parametrize("status", [400, 500])
def test_a_notice_that_always_fails_holds_up_only_its_own_closing(receiver, watch, status):
    watch(callback_url=receiver.url)
    bad = raise_alert(closed=True).pk
    raise_alert()
    receiver.status = lambda post: status if post.json["id"] == bad else 200
    for minutes in range(5):
        deliver(minutes=minutes)
    assert states() == ["pending", "pending", "delivered"]
    assert "closed" not in events(receiver)


def test_a_server_that_refuses_everything_is_left_alone_until_it_is_mended(
    receiver, watch, operator
):
    watch(callback_url=receiver.url)
    for _ in range(16):
        raise_alert()
    receiver.status = lambda post: 200 if "Authorization" in post.headers else 401
    for minutes in range(0, 60, 2):
        deliver(minutes=minutes)
    # Two are tolerated, seven more follow as the wait doubles, and then it nears ten minutes.
    assert len(receiver.posts) <= 16
    operator.patch("watches/w/", {"callback_authorization": "Bearer right"})
    deliver(minutes=58)
    assert set(states()) == {"delivered"}


def test_a_mended_url_is_tried_at_once_and_a_removed_one_cancels(receiver, watch, operator):
    receiver.status = lambda post: 500 if post.path == "/typo" else 200
    for name in ("w", "other"):
        watch(name, callback_url=f"{receiver.url}/typo")
        raise_alert(name)
    deliver()
    operator.patch("watches/w/", {"callback_url": f"{receiver.url}/right"})
    operator.patch("watches/other/", {"callback_url": None})
    deliver()
    assert states() == ["delivered", "cancelled"]


def test_the_address_guard_applies(service, receiver, watch):
    watch(callback_url=receiver.url)
    raise_alert()
    service.configure(callback_allow="")
    deliver()
    assert receiver.posts == []
    assert "BANDWATCH_CALLBACK_ALLOW" in Notice.objects.get().last_error


def test_a_killed_workers_lease_keeps_others_off_and_then_lapses(receiver, watch, monkeypatch):
    watch(callback_url=receiver.url)
    raise_alert()
    (key,) = owing.due_keys(timezone.now())
    with monkeypatch.context() as patch:
        patch.setattr(delivery, "_note", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            deliver()
    delivery.deliver_due(key, timezone.now)
    assert len(receiver.posts) == 1
    deliver(seconds=31)
    first, second = receiver.posts
    assert first.headers["webhook-id"] == second.headers["webhook-id"]
    assert states() == ["delivered"]
    owing.forget_idle_lines(timezone.now() + timedelta(days=8))
    assert not Line.objects.exists()


def test_destinations_that_hang_leave_room_for_one_that_works(receiver, watch):
    watch(callback_url=receiver.url)
    raise_alert()
    deliver()
    for number in range(8):
        watch(f"silent{number}", callback_url=f"{receiver.url}/{number}")
        raise_alert(f"silent{number}")
    now = timezone.now()
    for key in owing.due_keys(now):
        delivery._take(delivery._find(key), now)
    raise_alert()
    assert [delivery._find(key).watch.name for key in owing.due_keys(now)] == ["w"]


def test_opened_waits_for_its_follow_up_but_not_for_long(receiver, watch):
    watch(callback_url=receiver.url)
    first, _ = (raise_alert(follow_up_state="owed") for _ in range(2))
    deliver()
    assert receiver.posts == []
    Alert.objects.filter(pk=first.pk).update(follow_up_state="scheduled", follow_up_entry="proof")
    deliver()
    deliver(seconds=31)
    assert [post.json["follow_up"] for post in receiver.posts] == [
        "http://testserver/api/v1/tasks/completed/proof/1/",
        None,
    ]


def test_looking_writes_nothing(receiver, watch):
    watch(callback_url=receiver.url, targets={"ops": "json://127.0.0.1:1"})
    with CaptureQueriesContext(connection) as queries:
        assert not tasks.dispatch("unused", timezone.now())
    assert len(queries) == 1
    raise_alert()
    with CaptureQueriesContext(connection) as queries:
        owing.settle(timezone.now())
        assert len(owing.due_keys(timezone.now())) == 2
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}


def test_a_removed_target_cancels_but_a_file_being_saved_does_not(service, watch, operator):
    targets = dict.fromkeys(("kept", "removed", "dropped"), "json://127.0.0.1:1")
    watch(targets=targets)
    raise_alert()
    operator.patch("watches/w/", {"notify": ["kept", "removed"]})
    for seconds, names in ((0, []), (1, targets), (60, []), (61, ["kept"]), (80, ["kept"])):
        service.write("notifications.yml", "".join(f"{name}: {targets[name]}\n" for name in names))
        owing.settle(timezone.now() + timedelta(seconds=seconds))
    assert states() == ["pending", "cancelled", "cancelled"]


def test_mail_and_mqtt_outlast_their_servers_outages_apart(watch, operator, tmp_path):
    mail, broker = MailServer(), Mosquitto(tmp_path)
    watch(targets={"ops": [mail.url, broker.url]})
    alert = raise_alert(detail=f"{MARKUP}\r\nBcc: x", closed=True, follow_up_entry="proof")
    deliver()
    assert Notice.objects.first().last_error == "URL 2 (mqtt): Connection refused"
    with broker:
        broker.subscribe()
        deliver(days=3)
        opened, closed = broker.fetch(2)
    assert (opened["event"], closed["event"]) == ("opened", "closed")
    assert opened.keys() - {"event"} == operator.json(f"alerts/{alert.pk}/").keys()
    assert opened["detail"] == alert.detail
    assert states() == ["pending"] * 2
    with mail:
        deliver(days=4)
    assert states() == ["delivered"] * 2
    first, second = mail.mails
    assert first["Subject"].endswith(f": alert {alert.pk} opened, w")
    assert "closed" in second["Subject"]
    assert (first.get_content_type(), first["Bcc"]) == ("text/plain", None)
    lines = first.get_content().splitlines()
    assert lines[0] == f"{MARKUP}  Bcc: x"
    assert "Alerts: http://testserver/alerts/" in lines
    assert "/proof/1/" in lines[-1]


def test_names_stay_text_in_chat_and_in_html(receiver):
    message = courier.Message(MARKUP, MARKUP, {"Alerts": "http://mast/a_b/"}, "{}")
    place = f"127.0.0.1:{receiver.server_port}"
    with courier.Courier(10) as sender, MailServer() as mail:
        for url in (f"mmost://{place}/token", f"{mail.url}&format=html"):
            assert sender.send(url, message) == ""
    text = receiver.posts[0].json["text"]
    assert "@everyone" not in text
    assert text.replace("\u200b", "").count(r"<b\>@everyone</b\> \[x\](y) \*z\* \\n") == 2
    assert text.endswith("Alerts: http://mast/a_b/")
    assert "&lt;b&gt;" in mail.mails[0].get_body(("html",)).get_content()


def test_a_failure_shows_no_secret_and_a_mended_target_is_tried_at_once(
    service, receiver, watch, operator, caplog, capfd
):
    caplog.set_level("DEBUG")
    receiver.status = lambda post: 403 if "hunter2" in post.path else 200
    url = f"json://me:hunter2@127.0.0.1:{receiver.server_port}"
    watch(targets={"ops": f"{url}/hunter2"})
    raise_alert()
    deliver()
    shown = operator.json("alerts/")
    (notice,) = shown["results"][0]["notices"]
    assert notice["last_error"] == "json: the server answered with HTTP 403"
    assert "hunter2" not in f"{shown} {caplog.text} {capfd.readouterr()} {Line.objects.values()}"
    service.write("notifications.yml", f"ops: {url}/right")
    deliver()
    assert states() == ["delivered"]


def test_a_broker_that_refuses_the_login_has_not_been_told(tmp_path):
    with Mosquitto(tmp_path, anonymous=False) as broker, courier.Courier(0.3) as sender:
        assert sender.send(broker.url, courier.Message("", "", {}, "{}"))


def test_a_silent_server_cannot_hold_a_thread_whatever_its_url_says(monkeypatch):
    monkeypatch.setattr(courier, "STARTUP_S", 0)
    with socket.create_server(("127.0.0.1", 0)) as silent, courier.Courier(0.5) as sender:
        url = f"json://127.0.0.1:{silent.getsockname()[1]}?rto=1000"
        assert sender.send(url, courier.Message("a", "b", {}, "")) == "not done within 1.5 s"


def test_an_admin_tries_a_target_and_everyone_sees_only_names(service, admin, operator, viewer):
    with MailServer() as mail:
        service.write("notifications.yml", json.dumps({"ops": [mail.url, "nosuch://hunter2"]}))
        assert viewer.json("targets/")["results"] == [{"name": "ops"}]
        assert operator.post("targets/ops/test/").status_code == 403
        assert admin.post("targets/other/test/").status_code == 404
        assert admin.post("targets/ops/test/").json() == {
            "delivered": False,
            "failures": ["URL 2 (nosuch): Apprise does not understand this URL"],
        }
    assert [each["Subject"][-6:] for each in mail.mails] == ["a test"]


def test_a_live_sensor_sends_both_kinds(tmp_path):
    options = {"callback_allow": "127.0.0.0/8", "reserve_mb": 1e9}
    with (
        MailServer() as mail,
        CallbackReceiver() as receiver,
        LiveSensor(tmp_path / "home", **options) as sensor,
    ):
        (sensor.home / "configs/notifications.yml").write_text(f"ops: {mail.url}")
        watch = {"name": "w", "condition": "health", "callback_url": receiver.url, "notify": "ops"}
        secret = sensor.http.post("watches/", json=watch).json()["callback_secret"]
        sensor.schedule("nudge", action="monitor_sigan", interval=1)
        eventually(lambda: mail.mails and receiver.posts)
    post = receiver.posts[0]
    assert Webhook(secret).verify(post.body, post.headers)["event"] == "opened"
    assert f"{sensor.url}/alerts/" in mail.mails[0].get_content()
