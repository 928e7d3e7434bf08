import re

import pytest
from django.test import Client

from bandwatch.service.accounts.authentication import common_name
from bandwatch.service.accounts.models import Token, User


def status_with(caller, token):
    return caller.get("status", headers={"Authorization": f"Token {token}"}).status_code


def test_a_token_is_shown_once_stored_as_a_hash_and_can_be_revoked(admin, stranger):
    reply = admin.post("users/", {"username": "new"})
    user, token = reply.json(), reply.json()["auth_token"]
    assert re.fullmatch("[0-9a-f]{40}", token)
    assert reply["Location"] == user["self"]
    expected = {"role": "viewer", "is_admin": False, "email": None, "has_usable_password": False}
    assert user.items() >= expected.items()
    assert (
        token not in f"{admin.json('users/')}{admin.json(user['tokens'])}{Token.objects.values()}"
    )

    second = admin.post(user["tokens"]).json()
    assert admin.delete(admin.json(user["tokens"])["results"][0]["self"]).status_code == 204
    assert (status_with(stranger, token), status_with(stranger, second["token"])) == (401, 200)
    admin.patch(user["self"], {"is_active": False})
    assert status_with(stranger, second["token"]) == 401


@pytest.mark.parametrize("token", ["", "a b", "\xff" * 40, "0" * 40])
def test_a_wrong_token_is_a_401(stranger, token):
    assert status_with(stranger, token) == 401


def test_only_an_admin_sees_or_changes_other_users(admin, operator):
    other = f"users/{admin.user.pk}/"
    for reply in (
        operator.get("users/"),
        operator.post("users/", {"username": "x"}),
        operator.get(other),
        operator.patch(other, {"password": "mine now, thanks"}),
        operator.post(f"{other}tokens/"),
        operator.patch("users/me/", {"role": "admin"}),
        operator.patch("users/me/", {"username": "root"}),
    ):
        assert reply.status_code == 403
    assert operator.patch("users/me/", {"email": "a@example.org"}).json()["username"] == "operator"
    assert operator.post(operator.json("users/me/")["tokens"]).status_code == 201


def test_an_admin_cannot_lock_themselves_out(admin):
    me = admin.json("users/me/")["self"]
    for reply in (
        admin.delete(me),
        admin.patch(me, {"role": "viewer"}),
        admin.patch(me, {"is_active": False}),
    ):
        assert reply.status_code == 403


def test_bad_users_are_refused(admin):
    for body, field in (
        ({"username": "admin"}, "username"),
        ({"username": "<b>"}, "username"),
        ({"username": "a", "password": "1234"}, "password"),
        ({"username": "a", "rol": "admin"}, "rol"),
    ):
        assert list(admin.post("users/", body).json()) == [field]


def log_in(password, name="viewer", address="192.0.2.1", browser=None):
    form = {"username": name, "password": password}
    return (browser or Client()).post("/login/", form, REMOTE_ADDR=address).status_code


def test_guessing_is_throttled_without_locking_the_owner_out(viewer):
    assert [log_in("guess") for _ in range(6)] == [200] * 5 + [429]
    assert log_in("viewer's password") == 429
    assert log_in("viewer's password", address="192.0.2.2") == 302
    assert [log_in("guess", f"user{n}") for n in range(16)] == [200] * 15 + [429]


def test_a_session_needs_its_csrf_token_to_change_anything(operator):
    browser = Client()
    assert log_in("operator's password", "operator", browser=browser) == 302
    browser.handler.enforce_csrf_checks = True
    assert browser.get("/api/v1/status").status_code == 200
    assert browser.post("/api/v1/schedule/", {"name": "a", "action": "iq"}).status_code == 403


def test_the_certificate_header_is_trusted_from_the_proxy_alone(service, operator, stranger):
    def name_seen(address, subject="CN=operator,O=Lab"):
        reply = stranger.get("users/me/", headers={"X-SSL-Client-DN": subject}, REMOTE_ADDR=address)
        return reply.json().get("username")

    assert name_seen("127.0.0.1") is name_seen("") is None
    service.configure(trusted_proxies="192.0.2.7")
    assert name_seen("192.0.2.7") == "operator"
    assert name_seen("192.0.2.8") is name_seen("192.0.2.7", "CN=nobody") is None

    headers = {"X-SSL-Client-DN": "CN=operator", "Origin": "https://elsewhere.example"}
    reply = stranger.post(
        "schedule/", {"name": "a", "action": "iq"}, headers=headers, REMOTE_ADDR="192.0.2.7"
    )
    assert reply.status_code == 403


def test_a_deactivated_user_gets_in_neither_by_certificate_nor_by_token(
    service, admin, operator, stranger
):
    def codes():
        certified = stranger.get("users/me/", headers={"X-SSL-Client-DN": "CN=operator"})
        return certified.status_code, operator.get("users/me/").status_code

    service.configure(trusted_proxies="127.0.0.1")
    assert codes() == (200, 200)
    admin.patch(f"users/{operator.user.pk}/", {"is_active": False})
    assert codes() == (401, 401)


@pytest.mark.parametrize(
    ("subject", "name"),
    [
        ("O=Lab,CN=a.b,C=US", "a.b"),
        (r"O=x\,CN=admin,CN=eve", "eve"),
        (r"CN=j\C3\BCrgen", "jürgen"),
        ("CN=admin,CN=eve", ""),
        ("O=Lab", ""),
    ],
)
def test_the_common_name_is_parsed_and_not_searched_for(subject, name):
    assert common_name(subject) == name


def test_a_slow_change_of_password_does_not_undo_a_demotion(operator, monkeypatch):
    def demote_meanwhile(password):
        User.objects.update(role="viewer")
        return "a hash"

    monkeypatch.setattr("bandwatch.service.accounts.serializers.make_password", demote_meanwhile)
    operator.patch("users/me/", {"password": "a long new password", "role": "operator"})
    assert User.objects.values_list("role", "password").get() == ("viewer", "a hash")


@pytest.mark.parametrize("origin", [{}, {"Origin": "http://testserver"}], ids=["script", "page"])
def test_a_certificate_is_enough_to_make_changes(service, operator, stranger, origin):
    service.configure(trusted_proxies="127.0.0.1")
    headers = {"X-SSL-Client-DN": "CN=operator", **origin}
    reply = stranger.patch("users/me/", {"email": "a@example.org"}, headers=headers)
    assert reply.status_code == 200


def test_spaces_around_a_name_give_no_more_guesses(viewer):
    assert [log_in("guess", "viewer" + " " * n) for n in range(6)] == [200] * 5 + [429]


def test_logging_in_as_oneself_gives_no_more_guesses_at_others(viewer, monkeypatch):
    monkeypatch.setattr("bandwatch.service.accounts.login.MAX_PER_ADDRESS", 3)
    assert [log_in("guess", name) for name in "ab"] == [200, 200]
    assert log_in("viewer's password") == 302
    assert [log_in("guess", name) for name in "cd"] == [200, 429]


@pytest.mark.parametrize(
    ("proxies", "seen"), [("127.0.0.1", ("192.0.2.2", "https")), ("", ("127.0.0.1", "http"))]
)
def test_only_what_the_proxy_itself_says_of_a_caller_is_believed(service, viewer, proxies, seen):
    service.configure(trusted_proxies=proxies)
    # The first address is the caller's own claim, to which the proxy has added the second.
    headers = {"X-Forwarded-For": "192.0.2.1, 192.0.2.2", "X-Forwarded-Proto": "https"}
    request = viewer.get("users/me/", headers=headers).wsgi_request
    assert (request.META["REMOTE_ADDR"], request.scheme) == seen
