"""What a form leaves out stays as it is, exactly as with JSON."""

from urllib.parse import urlencode

import pytest
from django.forms.models import model_to_dict

from bandwatch.service.accounts.models import User
from scheduler.models import ScheduleEntry

ENTRY = {
    "action": "iq",
    "parameters": {"duration_ms": 5},
    "priority": 3,
    "start": "2099-01-01T00:00Z",
    "roles": ["operator"],
    "callback_url": "https://receiver.example/",
    "callback_authorization": "Bearer hush",
}


def send(caller, method, path, kind, fields):
    if kind == "form":
        form = "application/x-www-form-urlencoded"
        reply = getattr(caller, method)(path, urlencode(fields, True), content_type=form)
    else:
        reply = getattr(caller, method)(path, fields, format=kind)
    assert reply.status_code == 200, reply.content
    return reply.json()


@pytest.fixture(params=["json", "form", "multipart"])
def kind(request):
    return request.param


@pytest.mark.parametrize("method", ["put", "patch"])
@pytest.mark.parametrize("fields", [{"interval": 9}, {"continuous": True}, {"is_active": False}])
def test_an_entry_keeps_every_field_that_is_left_out(admin, viewer, kind, method, fields):
    admin.schedule(**ENTRY, **fields)
    before = model_to_dict(ScheduleEntry.objects.get(), exclude=["modified"])
    send(admin, method, "schedule/entry/", kind, {"action": "iq"})
    assert model_to_dict(ScheduleEntry.objects.get(), exclude=["modified"]) == before
    assert viewer.get("tasks/completed/entry/").status_code == 403


@pytest.mark.parametrize("method", ["put", "patch"])
@pytest.mark.parametrize("is_active", [True, False])
def test_a_user_keeps_every_field_that_is_left_out(admin, operator, kind, method, is_active):
    row = User.objects.filter(username="operator")
    row.update(email="ada@example.org", is_active=is_active)
    before = model_to_dict(row.get())
    send(admin, method, f"users/{operator.user.pk}/", kind, {"username": "operator"})
    assert model_to_dict(row.get()) == before


def test_a_browsers_form_can_still_clear_the_roles_and_set_them(admin):
    admin.schedule(**ENTRY)
    page = admin.get("schedule/entry/", headers={"Accept": "text/html"}).text
    assert '<input type="hidden" name="roles" value="">' in page
    assert '<option value="operator" selected' in page
    for sent, kept in (([""], []), (["", "viewer"], ["viewer"])):
        assert (
            send(admin, "patch", "schedule/entry/", "multipart", {"roles": sent})["roles"] == kept
        )


def test_a_change_of_nothing_is_not_logged(admin, viewer):
    admin.schedule(**ENTRY)
    viewer.patch("users/me/", {"email": ""})
    admin.patch("schedule/entry/", {"priority": 3})
    assert admin.json("audit/")["count"] == 1
