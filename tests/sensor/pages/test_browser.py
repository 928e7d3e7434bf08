"""The pages, the browsable API and Swagger UI in Debian's Chromium."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import sigmf
from playwright.sync_api import expect, sync_playwright

from tests.support.live import eventually
from tests.support.system import program

HOSTILE = '<img src=x onerror="window.owned=1"><script>window.owned=1</script>'
LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 740}
# How many pixels of a canvas are in the first series' colour.
TRACE_PIXELS = """canvas => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4)
        count += data[i + 1] > 200 && data[i] < 100 && data[i + 3] > 128;
    return count;
}"""
# The share of a waterfall's width that is in the brightest colours, along its brightest line.
BRIGHT_SHARE = """plot => {
    const canvas = plot.closest(".uplot").querySelector("canvas");
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const counts = new Array(canvas.height).fill(0);
    for (let i = 0; i < data.length; i += 4)
        counts[Math.floor(i / 4 / canvas.width)] += data[i] > 160 && data[i + 1] > 220;
    return Math.max(...counts) / plot.clientWidth;
}"""
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def context(live):
    chromium = program("chromium", "chromium")
    # Chromium itself is kept from calling home.
    arguments = ["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        logged_in = browser.new_context(base_url=live.url, viewport=LAPTOP)
        page = logged_in.new_page()
        page.goto("/schedule/")
        page.get_by_label("User name").fill("admin")
        page.get_by_label("Password").fill(live.password)
        page.get_by_role("button", name="Log in").click()
        expect(page).to_have_url(f"{live.url}/schedule/")
        page.close()
        yield logged_in
        browser.close()


@pytest.fixture
def page(context, live):
    page, complaints, fetched = context.new_page(), [], []
    page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: fetched.append(request.url))
    page.on("dialog", lambda dialog: (page.questions.append(dialog.message), dialog.accept()))
    page.complaints, page.questions = complaints, []
    yield page
    page.close()
    assert complaints == []
    assert [url for url in fetched if not url.startswith((live.url, "data:"))] == []


def test_the_pages_of_a_new_sensor_say_what_to_do(page):
    page.goto("/")
    expect(page.get_by_text("Healthy")).to_be_visible()
    page.get_by_role("link", name="Schedule a measurement").click()
    expect(page.get_by_text("The schedule is empty.")).to_be_visible()


def test_a_sweep_is_scheduled_from_the_form_seen_and_downloaded(page, tmp_path):
    page.goto("/schedule/")
    page.get_by_label(re.compile("^Name")).fill("fm")
    page.get_by_label("Lowest frequency").fill("88 MHz")
    page.get_by_label("Highest frequency").fill("108M")
    expect(page.locator("#parameters")).to_contain_text("15 / “Resolution bandwidth”")
    page.get_by_role("button", name="Review").click()
    expect(page.locator("#outcome")).to_contain_text(
        re.compile(r"takes about \d.* stores about \d")
    )
    page.get_by_role("button", name="Schedule").click()
    page.get_by_role("link", name="Open fm").click()
    page.get_by_role("link", name="#1", exact=True).click()

    expect(page.get_by_role("heading", name="Swept Spectrum")).to_be_visible()
    assert page.locator("canvas").evaluate(TRACE_PIXELS) > 500
    plot = page.locator(".u-over")
    width = plot.bounding_box()["width"]
    plot.hover(position={"x": width * (98.7 - 88) / 20, "y": 50})
    expect(page.locator(".u-legend")).to_contain_text(
        re.compile(r"98\.[67]\d* MHz.*-6\d\.\d\d dBm")
    )
    page.get_by_role("button", name="Zoom in").click()
    plot.hover(position={"x": 1, "y": 50})
    expect(page.locator(".u-legend")).to_contain_text(re.compile(r"Frequency9[34]"))

    page.get_by_label("Metadata").select_option("scos")
    with page.expect_download() as download:
        page.get_by_role("link", name="SigMF archive").click()
    download.value.save_as(tmp_path / "fm.sigmf")
    assert (
        sigmf.fromfile(tmp_path / "fm.sigmf").get_global_field("scos:schedule_entry")["name"]
        == "fm"
    )


def test_errors_stand_beside_their_fields(page):
    page.goto("/schedule/")
    page.get_by_label(re.compile("^Action")).select_option("iq")
    page.get_by_label(re.compile("^Name")).fill("wrong")
    page.get_by_label("Centre frequency").fill("1 GHz, 9 GHz")
    page.get_by_role("button", name="Review").click()
    field = page.locator("[data-field='parameters.frequency']")
    expect(field).to_contain_text("9 GHz is outside the radio's 1 MHz to 6 GHz")
    expect(field.locator("em")).to_have_text("Hz")
    expect(page.locator("[data-field='parameters.gain']")).to_contain_text("0 to 60 dB.")
    expect(page.get_by_label("Antenna azimuth")).to_have_count(0)
    page.get_by_label(re.compile("^Gain")).fill("20,5")
    page.get_by_role("button", name="Review").click()
    expect(page.locator("[data-field='parameters.gain']")).to_contain_text("Cannot read '20,5'")
    assert ["400" in page.complaints.pop() for _ in range(2)] == [True, True]

    page.get_by_label(re.compile("^Start")).press_sequentially("1225")
    page.get_by_role("button", name="Review").click()
    expect(page.get_by_text("Give both a date and a time.")).to_be_visible()


def test_collisions_show_and_entries_are_paused_resumed_and_deleted(page, live):
    slow = {"action": "iq", "parameters": {"duration_ms": 500, "sample_rate": 1e4}, "interval": 20}
    live.schedule("second", start=live.schedule("first", **slow)["start"], **slow)
    page.goto("/schedule/")
    expect(page.locator("rect.collides").first).to_be_attached()
    for name in ("first", "second"):
        row = page.get_by_role("row", name=name)
        row.get_by_role("button", name="Pause").click()
        expect(row).to_contain_text("paused")
        row.get_by_role("button", name="Resume").click()
        expect(row).to_contain_text("active")
        row.get_by_role("button", name="Delete").click()
        expect(row).to_have_count(0)
        assert live.http.get(f"schedule/{name}/").status_code == 404
    assert "Its history, emissions, watches and their alerts are deleted" in page.questions[0]


def confirm(page, verb):
    page.get_by_role("button", name="Review").click()
    page.get_by_role("button", name=verb).click()


def fits_a_phone(page):
    page.set_viewport_size(PHONE)
    return page.wait_for_function(f"() => document.documentElement.scrollWidth <= {PHONE['width']}")


def test_an_entry_is_edited_and_copied_with_nothing_else_changed(page, live):
    parameters = {"frequency": 433_920_001.25, "gain": {"LNA": 10, "VGA": 4}, "duration_ms": 5}
    times = {"start": "2099-01-01T00:00:00.250Z", "interval": 60}
    before = live.schedule("plan", action="iq", parameters=parameters, **times)
    page.goto("/entries/plan/edit/")
    expect(page.get_by_label(re.compile("^Gain"))).to_have_value("LNA=10, VGA=4")
    page.get_by_label(re.compile("^Gain")).fill("LNA=12, VGA=4")
    page.get_by_label("Or without a pause").check()
    page.get_by_label("Stop at").fill("2099-01-02T00:00")
    page.get_by_text("Priority, readers and callback").click()
    page.get_by_label("operator").check()
    page.get_by_label("Callback address").fill(f"{live.url}/hook")
    assert fits_a_phone(page)
    confirm(page, "Save")
    expect(page.locator(".facts")).to_contain_text("continuously")
    after = live.get("schedule/plan/")
    assert after["parameters"] == parameters | {"gain": {"LNA": "12", "VGA": "4"}}
    kept = ("start", "priority", "callback_secret")
    assert [after[key] for key in kept] == [before[key] for key in kept]
    assert (after["roles"], after["callback_url"]) == (["operator"], f"{live.url}/hook")
    assert after["stop"].startswith("2099-01-02T00:00:00")

    page.get_by_role("link", name="Copy").click()
    confirm(page, "Schedule")
    page.get_by_role("link", name="plan-copy").or_(
        page.get_by_role("heading", name="plan-copy")
    ).wait_for()
    copy, same = live.get("schedule/plan-copy/"), ("parameters", "continuous", "stop", "roles")
    assert [copy[key] for key in same] == [after[key] for key in same]
    assert copy["callback_secret"] != after["callback_secret"]
    for name in ("plan", "plan-copy"):
        live.http.delete(f"schedule/{name}/").raise_for_status()


def test_a_survey_is_timed_in_minutes_and_days_and_reviewed_on_a_phone(page, live):
    page.set_viewport_size(PHONE)
    page.goto("/schedule/")
    page.get_by_label(re.compile("^Name")).fill("month")
    page.get_by_label(re.compile("^Start")).fill("2099-01-01T00:00")
    page.get_by_label("Interval").fill("1.1 Hours")
    page.get_by_label("Or stop after").fill("30 days")
    page.get_by_role("button", name="Review").click()
    expect(page.get_by_role("button", name="Schedule")).to_be_in_viewport()
    page.get_by_role("button", name="Schedule").click()
    expect(page.get_by_role("link", name="Open month")).to_be_visible()
    entry = live.get("schedule/month/")
    assert (entry["interval"], entry["stop"][:16]) == (3960, "2099-01-31T00:00")
    live.http.delete("schedule/month/").raise_for_status()


def test_the_running_task_is_seen_and_stopped(page, live):
    live.schedule("long", action="iq", parameters={"duration_ms": 120_000, "sample_rate": 1e4})
    eventually(lambda: live.get("schedule/long/")["running_task_id"])
    page.goto("/schedule/")
    expect(page.locator(".running")).to_contain_text(re.compile("long #1.* of about 2", re.DOTALL))
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_text("No task is running.")).to_be_visible()
    assert live.finished("long")[0]["detail"] == "cancelled by admin"


def test_a_user_is_added_and_given_a_token_and_a_password(page, live):
    def status_with(token):
        return live.http.get("users/me/", headers={"Authorization": f"Token {token}"}).status_code

    page.set_viewport_size(PHONE)
    page.goto("/account/")
    page.get_by_role("button", name="Change the password").click()
    expect(page.get_by_text("Type the new password.")).to_be_visible()
    page.get_by_text("More", exact=True).click()
    page.get_by_role("link", name="Users").click()
    page.get_by_label("User name").fill("maria")
    page.get_by_label("Role").select_option("operator")
    page.get_by_role("button", name="Add the user").click()
    first = page.locator(".secret").inner_text()
    page.get_by_role("link", name="maria").click()
    page.get_by_role("button", name="Revoke").click()
    expect(page.get_by_role("button", name="Revoke")).to_have_count(0)
    page.get_by_role("button", name="New token").click()
    assert [status_with(first), status_with(page.locator(".secret").inner_text())] == [401, 200]
    assert fits_a_phone(page)
    for label in ("New password", "The same again"):
        page.get_by_label(label).fill("a long walk up the mast")
    page.get_by_role("button", name="Change the password").click()
    expect(page.get_by_text("The password has been changed.")).to_be_visible()
    (maria,) = (each for each in live.get("users/")["results"] if each["username"] == "maria")
    assert (maria["role"], maria["has_usable_password"]) == ("operator", True)
    page.get_by_role("button", name="Delete the user").click()
    expect(page).to_have_url(f"{live.url}/users/")
    assert live.get("users/")["count"] == 1


def test_the_receiver_is_measured_from_the_calibration_page_which_draws_it(page, live):
    page.goto("/calibration/")
    expect(page.locator("#tables .u-legend").first).to_contain_text("Gain setting 20")
    page.get_by_role("link", name="Measure the receiver").click()
    page.get_by_label("Number of tunings").fill("8")
    page.get_by_label(re.compile("^Duration")).fill("15")
    # No other test measures at this rate, so none is corrected by it.
    page.get_by_label(re.compile("^Sample rate")).fill("7 MHz")
    name = page.get_by_label(re.compile("^Name")).input_value()
    confirm(page, "Schedule")
    page.get_by_role("link", name=f"Open {name}").wait_for()
    assert live.finished(name)[0]["status"] == "success"
    page.goto("/calibration/")
    expect(page.locator("#receiver")).to_contain_text("7 MHz")
    assert page.locator("#receiver canvas").first.evaluate(TRACE_PIXELS) > 300
    assert fits_a_phone(page)


@pytest.mark.parametrize(
    ("action", "parameters", "shown"),
    [
        ("iq", {"frequency": [1e9, 2e9], "duration_ms": 5}, "Spectrogram"),
        (
            "channel_statistics",
            {"frequency": [1e9, 2e9], "duration_ms": 20},
            "Amplitude Probability",
        ),
        (
            "y_factor_cal",
            {
                "frequency": [5e9, 5.1e9],
                "duration_ms": 20,
                "receiver_settings": [{"gain": 30}, {"gain": 40}],
            },
            "Noise Figure, gain 30",
        ),
        ("occupancy", {"duration_ms": 50}, "99 % width"),
        ("time_domain_detection", {"calibration_adjust": False}, "Uncalibrated."),
        (
            "frequency_domain_detection",
            {"frequency": 3552e6, "gain": 60, "preamp_enable": True},
            "Overload.",
        ),
    ],
)
def test_every_kind_of_result_is_drawn_and_fits_a_phone(page, live, action, parameters, shown):
    live.run(action, action, **parameters)
    page.set_viewport_size(PHONE)
    for path in ("/", "/schedule/", f"/entries/{action}/", f"/entries/{action}/1/"):
        page.goto(path, wait_until="load")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    expect(page.locator("#graphs h2").first).to_be_visible()
    expect(page.get_by_text("M4S Detector")).to_have_count(0)
    expect(page.get_by_text(shown).first).to_be_visible()


def test_what_was_not_measured_is_drawn_as_a_gap(page, live):
    live.run("gap", "frequency_domain_detection", fft_size=64, detector="mean_power")
    (path,) = live.home.rglob("gap_1-1.sigmf-data")
    np.where(abs(np.arange(64) - 32) < 8, np.nan, -90).astype("<f4").tofile(path)
    page.goto("/entries/gap/1/")
    plot = page.locator(".u-over")
    for share, reading in ((0.2, r"MHz.*-90\.00 dBm$"), (0.5, "MHz.*\N{EN DASH}$")):
        plot.hover(position={"x": plot.bounding_box()["width"] * share, "y": 50})
        expect(page.locator(".u-legend")).to_contain_text(re.compile(reading))
    assert page.locator("canvas").evaluate(TRACE_PIXELS) > 500


def test_the_overview_updates_by_itself(page, live):
    page.goto("/")
    live.schedule("later", action="monitor_sigan")
    expect(page.get_by_role("link", name="later #1")).to_be_visible()


def in_address(page, *keys):
    query = parse_qs(urlsplit(page.url).query)
    return [query.get(key, [None])[0] for key in keys]


def point_in(plot, across, down):
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    return {"x": box["x"] + across * box["width"], "y": box["y"] + down * box["height"]}


def test_the_history_zooms_to_a_carrier_and_opens_its_result(page, live):
    span = {"frequency_start": 980e6, "frequency_stop": 1020e6, "frequency_step": 10e3}
    live.run("wide", "swept_tuned", resolution_bandwidth=2e3, **span)
    page.goto("/history/?entry=wide")
    expect(page.locator("#waterfall .caption")).to_contain_text("1 result")
    trace, waterfall = page.locator("#waterfall .u-over").all()
    with page.expect_response(re.compile("waterfall.*frequency_start")):
        page.mouse.move(**point_in(trace, 0.49, 0.5))
        page.mouse.down()
        page.mouse.move(**point_in(trace, 0.51, 0.5))
        page.mouse.up()
    low, high = map(float, in_address(page, "frequency_start", "frequency_stop"))
    assert (low, high) == pytest.approx((999.6e6, 1000.4e6), abs=50e3)
    expect(page.locator(".waterfall")).to_have_attribute("aria-busy", "false")
    assert waterfall.evaluate(BRIGHT_SHARE) * (high - low) == pytest.approx(10e3, rel=0.2)

    touch = page.context.new_cdp_session(page)
    for kind, points in (("Start", [(0.4, 0.01)]), ("Move", [(0.6, 0.3)]), ("End", [])):
        touched = [point_in(waterfall, *each) for each in points]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touched})
    expect(page).to_have_url(re.compile("&start=.*&stop="))
    narrower = np.diff(np.array(in_address(page, "frequency_start", "frequency_stop"), float))
    assert narrower == pytest.approx((high - low) / 5, rel=0.05)
    page.go_back()
    assert in_address(page, "start", "frequency_start") == [None, f"{low:.0f}"]

    # It is one short task, so over years it is the line at the top.
    started = live.results("wide")[0]["started"]
    page.goto(f"/history/?entry=wide&start=2020-01-01T00:00Z&stop={started[:19]}.999Z&versus=day")
    expect(page.get_by_text("Nothing was measured with this setup in the other")).to_be_visible()
    page.mouse.click(**point_in(waterfall, 0.5, 0.002))
    page.get_by_role("link", name="Open the result").click()
    expect(page).to_have_url(f"{live.url}/entries/wide/1/")


def test_a_waterfalls_advice_names_the_pages_control(page, live):
    live.run("loud", "frequency_domain_detection", frequency=3552e6, gain=60, preamp_enable=True)
    page.goto("/history/?entry=loud")
    expect(page.locator("#waterfall")).to_contain_text("; “Leave out” on History drops them.")


def test_an_export_is_saved_or_says_why_not(page, live):
    live.run("raw", "frequency_domain_detection", calibration_adjust=False, fft_size=64)
    page.goto("/history/?entry=raw")
    page.locator("a[href*=sm1809]").click()
    expect(page.locator("#messages")).to_contain_text(re.compile("SM.1809: .*dBFS"))
    assert "400" in page.complaints.pop()
    with page.expect_download() as download:
        page.get_by_role("link", name="Spectrum as CSV").click()
    assert "frequency" in download.value.path().read_text().partition("\n")[0]


def test_a_watch_from_the_form_raises_an_alert_whose_emission_is_labelled_and_listed(page, live):
    live.run("beacon", "frequency_domain_detection", frequency=1000.2e6, sample_rate=1e6)
    page.goto("/watches/?entry=beacon#new")
    page.get_by_label(re.compile("^Name")).fill("guard")
    expect(page.get_by_label("Threshold")).to_be_hidden()
    page.get_by_label("Alert on").select_option("above")
    expect(page.get_by_label("Learn for")).to_be_hidden()
    page.get_by_label("Threshold").fill("1001 MHz, -80\n999 MHz, -80")
    page.get_by_label("Record with").select_option("iq")
    page.get_by_label("Record for").fill("5")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("[data-field=threshold]")).to_contain_text("must not fall")
    assert "400" in page.complaints.pop()
    page.get_by_label("Threshold").fill("999 MHz, -80\n1001 MHz, -75")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("row", name="guard")).to_contain_text("a mask of 2 points")
    expect(page.get_by_role("row", name="guard")).to_contain_text("Records evidence")
    saved = live.get("watches/guard/")
    assert saved["threshold"] == [[999e6, -80], [1001e6, -75]]
    assert saved["follow_up"] == {"action": "iq", "parameters": {"duration_ms": 5}}
    page.get_by_role("button", name="Edit").click()
    with page.expect_response(lambda reply: reply.request.method == "PATCH"):
        page.get_by_role("button", name="Save").click()
    assert live.get("watches/guard/") == saved

    live.http.patch("schedule/beacon/", json={"is_active": True})
    (alert,) = eventually(lambda: [a for a in live.get("alerts/")["results"] if a["follow_up"]])
    page.goto("/")
    page.get_by_role("link", name="Emission", exact=True).click()
    page.get_by_label("Label").fill(HOSTILE)
    page.get_by_label("Label").press("Enter")
    expect(page.locator("h1")).to_contain_text(HOSTILE)
    page.get_by_role("button", name="Release").click()
    expect(page.get_by_text("released")).to_be_visible()
    page.get_by_role("link", name="List as a station").click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("row", name="<img")).to_contain_text("heard")
    assert live.get(alert["emission"])["station"] == HOSTILE

    page.set_viewport_size(PHONE)
    emission = urlsplit(alert["emission"]).path.removeprefix("/api/v1")
    for path in (emission, "/emissions/?entry=beacon", "/alerts/", "/stations/"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(HOSTILE)
        assert (page.locator("img[src=x]").count(), page.evaluate("window.owned")) == (0, None)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.goto("/api/v1/report/?entry=beacon")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.goto("/watches/")
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_text("paused", exact=True)).to_be_visible()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("There is no watch yet.")).to_be_visible()


def test_a_list_of_stations_is_uploaded_once_its_row_is_mended(page):
    def upload(frequency):
        rows = f"Name;Frequency;Bandwidth\r\nZürich;100 MHz;200 kHz\r\nBern;{frequency};200 kHz\r\n"
        file = {"name": "list.csv", "mimeType": "text/plain", "buffer": rows.encode("utf-16")}
        page.get_by_label("CSV file").set_input_files(file)
        page.get_by_role("button", name="Upload", exact=True).click()

    page.goto("/stations/")
    page.get_by_role("button", name="Upload a list").click()
    upload("high")
    expect(page.locator("#upload .notice")).to_contain_text(re.compile("[Rr]ow 3"))
    assert "400" in page.complaints.pop()
    upload("101 MHz")
    expect(page.get_by_text("2 added, 0 updated and 0 deleted.")).to_be_visible()
    expect(page.get_by_role("row", name="Zürich")).to_contain_text("100 MHz")


def test_hostile_text_stays_text(page, live):
    configs = live.home / "configs"
    (configs / "sensor_definition.json").write_text(json.dumps({"sensor_spec": {"id": HOSTILE}}))
    action = {"name": HOSTILE, "description": HOSTILE, "adjustable": "all", "frequency": 6e9}
    (configs / "actions/x.yml").write_text(json.dumps({"y_factor_cal": action | {HOSTILE: 1}}))
    live.run("marked", HOSTILE, classification=HOSTILE, reference_point=HOSTILE, duration_ms=20)
    live.schedule("failed", action=HOSTILE, is_active=False)
    (configs / "actions/x.yml").rename(configs / "x")
    live.http.patch("schedule/failed/", json={"is_active": True})
    assert "<img" in live.finished("failed")[0]["detail"]
    (configs / "x").rename(configs / "actions/x.yml")
    pages = [
        "/",
        "/schedule/",
        "/entries/marked/copy/",
        "/entries/marked/",
        "/entries/marked/1/",
        "/entries/failed/1/",
    ]
    for path in (*pages, "/api/v1/schedule/", "/api/v1/tasks/completed/marked/1/"):
        page.goto(path)
        expect(page.locator("body")).to_contain_text("<img src=x onerror=")
        expect(page.locator("#graphs .empty")).to_have_count(0)
        assert (page.locator("img[src=x]").count(), page.evaluate("window.owned")) == (0, None)


def test_the_browsable_apis_forms_work(page, live):
    page.goto("/api/v1/schedule/")
    form = page.locator("#post-object-form")
    form.locator("[name=name]").fill("browsed")
    form.locator("[name=action]").select_option("iq")
    form.locator("[name=absolute_stop]").fill("2099-01-02T00:00Z")
    form.locator("[name=start]").fill("2099-01-01T00:00Z")
    form.locator("[name=parameters]").fill('{"gain": 3}')
    form.get_by_role("button", name="POST").click()
    expect(page.locator(".response-info")).to_contain_text("HTTP 201")
    before = live.get("schedule/browsed/")
    assert (before["is_active"], before["parameters"]) == (True, {"gain": 3})

    page.goto("/api/v1/schedule/browsed/")
    form = page.locator("#put-object-form")
    form.locator("[type=checkbox][name=is_active]").uncheck()
    form.get_by_role("button", name="PUT").click()
    expect(page.locator(".response-info")).to_contain_text('"is_active": false')
    changed = {"is_active": False, "state": "paused"}
    assert live.get("schedule/browsed/") | {"modified": before["modified"]} == before | changed


def test_swagger_ui_needs_no_internet(page):
    page.goto("/api/v1/docs/")
    expect(page.get_by_text("/api/v1/capabilities/")).to_be_visible()
