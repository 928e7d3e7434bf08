import pytest

from tests.support.service import Caller

RESULTS = "tasks/completed/entry/"
READS = [
    *(RESULTS + tail for tail in ("", "1/", "archive/", "rtl_power.csv", "1/archive", "1/1/ieee/")),
    *(f"{RESULTS}1/1.{suffix}" for suffix in ("sigmf", "sigmf-meta", "sigmf-data", "csv")),
    *(f"/entries/entry/{tail}" for tail in ("", "1/")),
    *(f"{route}/?entry=entry" for route in ("history", "emissions", "alerts")),
    *(f"/{page}/?entry=entry" for page in ("history", "emissions", "stations", "alerts")),
    *(f"/history/{picture}?entry=entry" for picture in ("waterfall", "spectrum", "hours")),
]


@pytest.fixture
def measured(service, operator):
    operator.schedule(action="frequency_domain_detection")
    service.run_due()


def test_a_viewer_reads_everything_and_changes_nothing(measured, viewer):
    assert {viewer.get(path).status_code for path in [*READS, "schedule/", "status"]} == {200}
    viewer.schedule("mine", expect=403)
    for path in ("schedule/entry/", RESULTS, f"{RESULTS}1/"):
        assert viewer.delete(path).status_code == 403


def test_an_operator_changes_only_their_own(measured, operator, rival, admin):
    assert rival.patch("schedule/entry/", {"priority": 1}).status_code == 403
    for path in (f"{RESULTS}1/", RESULTS, "schedule/entry/"):
        assert rival.delete(path).status_code == 403
    assert admin.patch("schedule/entry/", {"priority": 1}).status_code == 200
    for path in (f"{RESULTS}1/", RESULTS, "schedule/entry/"):
        assert operator.delete(path).status_code == 204


def test_only_an_admin_sets_a_negative_priority(measured, operator, admin):
    assert "admin" in operator.schedule("urgent", expect=403, priority=-1)["detail"]
    assert operator.patch("schedule/entry/", {"priority": -1}).status_code == 403
    assert admin.patch("schedule/entry/", {"priority": -1}).status_code == 200
    assert operator.patch("schedule/entry/", {"priority": -1, "interval": 9}).status_code == 200


def test_roles_limit_every_way_to_the_results(measured, operator, rival, viewer, admin):
    operator.patch("schedule/entry/", {"roles": ["viewer"]})
    assert {rival.get(path).status_code for path in READS} == {403}
    assert rival.json("tasks/completed/")["count"] == 0
    assert b"entry #1" not in rival.get("/", headers={"Accept": "text/html"}).content
    assert rival.json("ieee/status/")[2]["value"] == {}
    for reader in (operator, viewer, admin):
        assert {reader.get(path).status_code for path in READS} == {200}
        assert reader.json("tasks/completed/")["count"] == 1
        assert b"entry #1" in reader.get("/", headers={"Accept": "text/html"}).content


def test_the_overview_offers_no_waterfall_of_results_that_are_for_other_roles(
    measured, operator, rival, viewer
):
    def is_offered(reader):
        page = reader.get("/", {"entry": "entry"}, headers={"Accept": "text/html"})
        return b'data-entry="entry"' in page.content or b"?entry=entry" in page.content

    operator.patch("schedule/entry/", {"roles": ["viewer"]})
    assert (is_offered(viewer), is_offered(rival)) == (True, False)


def test_callback_secrets_are_for_the_owner_and_the_header_is_for_nobody(operator, viewer):
    entry = operator.schedule(callback_authorization="Bearer hush")
    assert entry["callback_secret"].startswith("whsec_")
    assert viewer.json("schedule/entry/")["callback_secret"] is None
    for accept in ("application/json", "text/html"):
        assert b"hush" not in operator.get("schedule/entry/", headers={"Accept": accept}).content
        assert b"whsec_" not in viewer.get("schedule/", headers={"Accept": accept}).content


def test_who_did_what_is_logged(measured, operator, admin):
    operator.patch("schedule/entry/", {"priority": 2})
    admin.delete(RESULTS)
    operator.delete("schedule/entry/")
    assert [f"{e['actor']} {e['message']}" for e in admin.json("audit/")["results"]] == [
        "operator deleted the entry entry",
        "admin deleted 1 result (0.0 MB) of entry",
        "operator changed entry: priority",
        "operator scheduled entry to run frequency_domain_detection",
    ]
    assert operator.get("audit/").status_code == 403


def test_a_deleted_users_entries_stay_and_belong_to_nobody(measured, operator, admin):
    admin.delete(f"users/{operator.user.pk}/")
    assert admin.json("schedule/entry/")["owner"] is None
    assert Caller("heir", "operator").delete(RESULTS).status_code == 403


def test_an_owner_who_is_made_a_viewer_is_offered_no_controls(operator, admin):
    def has_controls():
        return [b'data-do="delete"' in operator.get(page).content for page in pages]

    pages = ("/schedule/", "/entries/entry/")
    operator.schedule()
    assert has_controls() == [True, True]
    admin.patch(f"users/{operator.user.pk}/", {"role": "viewer"})
    assert has_controls() == [False, False]
    assert operator.delete("schedule/entry/").status_code == 403


def test_results_that_name_no_roles_are_listed_for_everyone(measured, rival, viewer):
    assert [each.json("tasks/completed/")["count"] for each in (rival, viewer)] == [1, 1]
