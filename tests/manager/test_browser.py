"""The manager's pages in Debian's Chromium, with stand-ins for the sensors."""

import re

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.fleet import LiveManager, StandIn, recorded
from tests.support.system import program

HOSTILE = '<img src=x onerror="window.owned=1">'
# Two share a mast, and the third is a kilometre to the north.
LATITUDES = {"mast-a": 55.0, "mast-b": 55.0, "north": 55.009, "nowhere": None}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def manager(tmp_path_factory):
    program("chromium", "chromium")
    with LiveManager(tmp_path_factory.mktemp("manager") / "home", poll_seconds=60) as running:
        yield running


@pytest.fixture(scope="module")
def sensors(manager):
    with httpx.Client(base_url=manager.url, timeout=60) as http:

        def send(path, body, headers):
            return http.request(
                "GET" if body is None else "POST", path, content=body, headers=headers
            )

        joined = {name: StandIn(send, manager.invite(name, "coast")).join() for name in LATITUDES}
        for name, latitude in LATITUDES.items():
            place = {"latitude": latitude, "longitude": 12, "description": HOSTILE}
            joined[name].report(status={"location": place})
        yield joined


@pytest.fixture(scope="module")
def context(manager):
    arguments = ["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        chromium = program("chromium", "chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        headers = {"Authorization": f"Token {manager.token}"}
        yield browser.new_context(base_url=manager.url, extra_http_headers=headers)
        browser.close()


@pytest.fixture
def page(context, sensors):
    page, complaints = context.new_page(), []
    page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    yield page
    assert (page.evaluate("window.owned"), complaints) == (None, [])
    page.close()


def test_the_map_tells_neighbours_apart_and_follows_the_search(page):
    page.goto("/")
    pair, north = page.get_by_title("2 sensors"), page.get_by_title("north: healthy")
    expect(page.get_by_text("1 has no position")).to_be_visible()
    scale = page.locator(".leaflet-control-scale-line")
    expect(scale).to_have_text(re.compile(r"^\d+ m$"))
    metres_a_pixel = int(scale.inner_text().split()[0]) / scale.bounding_box()["width"]
    apart = pair.bounding_box()["y"] - north.bounding_box()["y"]
    assert apart * metres_a_pixel == pytest.approx(1000, rel=0.05)
    page.get_by_label("Search").fill("mast")
    expect(north).to_have_count(0)
    pair.click()
    page.locator("#map").get_by_role("link", name="mast-b").click()
    expect(page.get_by_text(HOSTILE, exact=True)).to_be_visible()


def test_a_campaign_is_made_edited_and_seen_side_by_side(page, manager, sensors):
    page.goto("/new-campaign/")
    page.get_by_label(re.compile("^Name")).fill("band")
    page.get_by_label("Lowest frequency").fill("430 MHz")
    page.get_by_label("Highest frequency").fill("440 MHz")
    page.get_by_label("coast").check()
    page.get_by_role("button", name="Begin the campaign").click()
    expect(page.get_by_text("4 pending")).to_be_visible()

    exact = {"frequency_start": 430_000_001.5, "frequency_stop": "440 MHz"}
    before = manager.http.patch("campaigns/band/", json={"parameters": exact}).json()
    page.get_by_role("link", name="Edit").click()
    expect(page.get_by_label("Highest frequency")).to_have_value("440 MHz")
    page.get_by_label("Highest frequency").fill("441 MHz")
    page.get_by_label("Interval").fill("1 min")
    for name, power in (("north", -70), ("mast-a", -85)):
        sensors[name].deliver("band", sensors[name].result("band", recorded(power_dbm=power)[0]))
    page.get_by_role("button", name="Save").click()
    legend = page.locator("#overlay .legend")
    expect(legend).to_have_text("mast-anorth")
    after = manager.get("campaigns/band/")
    assert after["parameters"] == exact | {"frequency_stop": "441 MHz"}
    assert (after["interval"], after["start"]) == (60, before["start"])

    plot = page.locator("#overlay .u-over")
    plot.hover(position={"x": plot.bounding_box()["width"] * 0.392, "y": 50})
    weak, strong = map(float, re.findall(r"(-\d+\.\d) dBm", legend.inner_text()))
    assert strong - weak == pytest.approx(15, abs=3)
    assert len(set(page.locator(".colour-key").all_inner_texts())) == 1
