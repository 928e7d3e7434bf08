import json
import socket
import ssl
import threading
from datetime import timedelta
from ipaddress import ip_address, ip_network

import pytest
from django.utils import timezone
from standardwebhooks import Webhook

from bandwatch.service.outgoing import addresses, posting
from scheduler.models import CallbackServer, Delivery, ScheduleEntry
from scheduler.worker import callbacks
from tests.support.doubtful import finish_with
from tests.support.receiver import CallbackReceiver
from tests.support.servers import make_certificate

LOOPBACK = [ip_network("127.0.0.0/8")]


@pytest.fixture
def receiver(service):
    service.configure(callback_allow="127.0.0.0/8")
    with CallbackReceiver() as server:
        yield server


def deliver(after=timedelta()):
    now = timezone.now() + after
    for server in callbacks.due_servers(now):
        callbacks.deliver_due(server, lambda: now)


def state(admin, name="entry"):
    return admin.json(f"tasks/completed/{name}/1/")["callback"]


def test_the_result_is_posted_signed_and_with_no_credential_of_ours(service, admin, receiver):
    entry = admin.schedule(callback_url=f"{receiver.url}/a?b=c d".replace(" ", "%20"))
    admin.schedule("other", callback_url=f"{receiver.url}/other", callback_authorization="Bearer x")
    service.run_due()
    expected = admin.json("tasks/completed/entry/1/")
    deliver()
    deliver()
    ours, theirs = sorted(receiver.posts)
    assert (ours.path, theirs.path) == ("/a?b=c%20d", "/other")
    assert Webhook(entry["callback_secret"]).verify(ours.body, ours.headers) == expected
    assert "Authorization" not in ours.headers
    assert admin.token not in str(receiver.posts)
    assert theirs.headers["Authorization"] == "Bearer x"
    assert state(admin).items() >= {"state": "delivered", "attempts": 1}.items()


def test_the_body_has_the_results_warnings(service, admin, receiver):
    admin.schedule(callback_url=receiver.url)
    finish_with(service, ["overload: all of it"])
    deliver()
    assert json.loads(receiver.posts[0].body)["warnings"] == ["overload: all of it"]


def test_it_is_retried_ever_more_slowly_through_days_of_outage(service, admin, receiver):
    receiver.status = 503
    admin.schedule(callback_url=receiver.url)
    service.run_due()
    counts = []
    for seconds in (0, 1, 2.5, 5, 7, 14, 16):
        deliver(timedelta(seconds=seconds))
        counts.append(len(receiver.posts))
    assert counts == [1, 1, 2, 2, 3, 3, 4]
    for hours in range(1, 73, 6):
        deliver(timedelta(hours=hours))
    assert state(admin).items() >= {"state": "pending", "attempts": 16}.items()
    assert "503" in state(admin)["last_error"]
    assert admin.json("tasks/completed/entry/1/")["status"] == "success"

    receiver.status = 204
    deliver(timedelta(hours=67, minutes=11))
    assert state(admin)["state"] == "delivered"
    assert len({post.headers["webhook-id"] for post in receiver.posts}) == 1


def test_a_server_that_is_down_gets_one_attempt_however_much_is_owed(service, admin, receiver):
    receiver.status = 503
    for name in ("entry", "second", "third"):
        admin.schedule(name, callback_url=receiver.url)
    service.run_due()
    counts = []
    for seconds in (0, 1, 2.5, 5, 7):
        deliver(timedelta(seconds=seconds))
        counts.append(len(receiver.posts))
    assert counts == [1, 1, 2, 2, 3]


def test_a_clock_stepped_back_does_not_stall_a_retry(service, admin, receiver):
    receiver.status = 500
    admin.schedule(callback_url=receiver.url)
    service.run_due()
    deliver()
    deliver(timedelta(days=-400))
    assert len(receiver.posts) == 2


def test_a_redirect_is_a_failure_and_is_not_followed(service, admin, receiver):
    receiver.status = 307
    admin.schedule(callback_url=receiver.url)
    service.run_due()
    deliver()
    assert [post.path for post in receiver.posts] == ["/"]
    assert "307" in state(admin)["last_error"]


def test_a_name_that_resolves_to_a_private_address_is_refused(service, admin, receiver):
    service.configure(callback_allow="")
    admin.schedule(callback_url=receiver.url.replace("127.0.0.1", "localhost"))
    service.run_due()
    deliver()
    assert receiver.posts == []
    assert "BANDWATCH_CALLBACK_ALLOW" in state(admin)["last_error"]


def test_a_mended_url_gets_what_is_owed_and_a_removed_one_cancels_it(service, admin, receiver):
    for name in ("entry", "other"):
        admin.schedule(name, callback_url=f"{receiver.url}/typo")
    service.run_due()
    admin.patch("schedule/entry/", {"callback_url": f"{receiver.url}/right"})
    admin.patch("schedule/other/", {"callback_url": None})
    deliver()
    assert [post.path for post in receiver.posts] == ["/right"]
    assert state(admin, "other")["state"] == "cancelled"


def test_a_result_that_is_always_refused_holds_up_no_other(service, admin, receiver):
    receiver.status = 400
    for name in ("entry", "other"):
        admin.schedule(name, callback_url=receiver.url)
    service.run_due()
    deliver()
    assert list(Delivery.objects.values_list("attempts", flat=True)) == [1, 1]


def owe(count, name, url):
    entry, now = (
        ScheduleEntry.objects.get_or_create(
            {"start": timezone.now(), "callback_url": url}, name=name
        )[0],
        timezone.now(),
    )
    first = entry.results.count() + 1
    for task_id in range(first, first + count):
        times = {"scheduled": now, "started": now, "finished": now}
        Delivery.objects.create(result=entry.results.create(task_id=task_id, **times))


def deliver_for_two_hours():
    for seconds in (*range(0, 60, 2), *range(60, 7200, 60)):
        deliver(timedelta(seconds=seconds))


@pytest.mark.parametrize("status", [401, 403, 404])
@pytest.mark.parametrize("entries", [1, 40])
def test_a_server_that_refuses_everything_gets_one_post_in_ten_minutes(receiver, status, entries):
    receiver.status = status
    for number in range(entries):
        owe(40 // entries, f"e{number}", f"{receiver.url}/{number}")
    deliver_for_two_hours()
    # Two are tolerated, eight more follow as the wait doubles, and then there are ten minutes.
    assert 20 <= len(receiver.posts) <= 23
    receiver.status = 200
    deliver(timedelta(hours=2, minutes=11))
    assert not Delivery.objects.filter(state="pending").exists()


def test_a_wrong_url_is_backed_off_and_holds_up_no_other_at_its_server(receiver):
    receiver.status = lambda post: 404 if post.path == "/typo" else 200
    owe(100, "wrong", f"{receiver.url}/typo")
    for minute in range(60):
        owe(1, "right", f"{receiver.url}/")
        deliver(timedelta(minutes=minute))
        assert len(receiver.tasks("/")) == minute + 1
    assert sum(post.path == "/typo" for post in receiver.posts) < 20


def test_a_refused_result_is_sent_ever_more_rarely_and_delays_no_later_one(receiver):
    receiver.status = lambda post: 413 if post.json["task_id"] == 1 else 200
    owe(1, "entry", receiver.url)
    deliver_for_two_hours()
    assert len(receiver.posts) <= 13
    owe(1, "entry", receiver.url)
    deliver(timedelta(hours=2))
    assert receiver.tasks() == {1, 2}


def test_a_mended_credential_is_tried_at_once(service, admin, receiver):
    receiver.status = 401
    admin.schedule(callback_url=receiver.url, start="2099-01-01T00:00Z")
    owe(10, "entry", receiver.url)
    deliver_for_two_hours()
    receiver.status = 200
    admin.patch("schedule/entry/", {"callback_authorization": "Bearer right"})
    deliver()
    assert not Delivery.objects.filter(state="pending").exists()


def test_many_urls_of_one_server_take_one_place_and_many_servers_leave_room(receiver):
    owe(1, "sound", receiver.url)
    deliver()
    for number in range(50):
        owe(1, f"url{number}", f"https://silent.example/{number}")
    assert callbacks.due_servers(timezone.now()) == ["https://silent.example"]
    for number in range(50):
        owe(1, f"server{number}", f"https://silent{number}.example/")
    now = timezone.now()
    for server in callbacks.due_servers(now):
        CallbackServer.objects.create(
            url=server, is_held=True, busy_until=now + timedelta(minutes=1)
        )
    assert CallbackServer.objects.filter(is_held=True).count() == callbacks.MOST_DOUBTFUL_AT_ONCE
    owe(1, "sound", receiver.url)
    assert callbacks.due_servers(timezone.now()) == [receiver.url]


def test_a_server_that_is_no_longer_called_is_forgotten(receiver):
    owe(1, "entry", receiver.url)
    deliver()
    for days, left in ((6, 1), (8, 0)):
        callbacks.forget_idle_servers(timezone.now() + timedelta(days=days))
        assert CallbackServer.objects.count() == left


def test_an_upload_that_keeps_moving_may_take_many_times_the_timeout(monkeypatch):
    def sip(listener):
        with listener.accept()[0] as peer:
            while not peer.recv(4096).endswith(b"!"):
                threading.Event().wait(0.02)
            peer.sendall(b"HTTP/1.1 204 No Content\r\n\r\n")

    monkeypatch.setattr(posting, "SLOWEST_HIDDEN_LINK", 10**12)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        server = threading.Thread(target=sip, args=[listener], daemon=True)
        server.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        assert posting.post(url, bytes(600_000) + b"!", {}, LOOPBACK, 1) == 204


def test_a_reply_that_trickles_is_cut_off():
    def trickle(listener):
        with listener.accept()[0] as peer, pytest.raises(OSError):  # noqa: PT011, PT012
            peer.sendall(b"HTTP/1.1 ")
            while not threading.Event().wait(0.02):
                peer.sendall(b"x")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = threading.Thread(target=trickle, args=[listener])
        server.start()
        with pytest.raises(TimeoutError, match="no reply within"):
            posting.post(f"http://127.0.0.1:{listener.getsockname()[1]}", b"", {}, LOOPBACK, 0.2)
        server.join()


def test_https_is_verified(tmp_path, monkeypatch):
    authority, _ = make_certificate(tmp_path, "ca", "/CN=ca")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*make_certificate(tmp_path, "server", "/CN=server", "ca"))
    with CallbackReceiver(tls=context) as receiver:
        with pytest.raises(ssl.SSLCertVerificationError):
            posting.post(receiver.url, b"{}", {}, LOOPBACK, 10)
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        assert posting.post(receiver.url, b"{}", {}, LOOPBACK, 10) == 200


# These are only judged. Nothing is connected to.
NOT_PUBLIC = (
    "127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.169.254 100.64.0.1 192.0.0.8 "
    "198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fc00::1 fec0::1 ff0e::1 "
    "::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1::1 2001::1 2001:db8::1"
)


@pytest.mark.parametrize("address", NOT_PUBLIC.split())
def test_addresses_that_are_not_public_are_refused(address):
    assert not addresses.is_allowed(ip_address(address), [])


def test_public_and_listed_addresses_are_allowed():
    for address in ("93.184.216.34", "2606:4700::1", "::ffff:93.184.216.34"):
        assert addresses.is_allowed(ip_address(address), [])
    assert addresses.is_allowed(ip_address("::ffff:10.0.0.1"), [ip_network("10.0.0.0/24")])
    assert not addresses.is_allowed(ip_address("10.0.1.1"), [ip_network("10.0.0.0/24")])


def test_of_a_names_addresses_only_the_allowed_are_used():
    def resolve(host, port, **options):
        return [(0, 0, 0, "", (address, port)) for address in ("10.0.0.1", "93.184.216.34")]

    assert addresses.allowed_endpoints("any", 80, [], resolve) == [("93.184.216.34", 80)]
