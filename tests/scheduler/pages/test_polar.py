"""The polar plot of a bearing, in Debian's Chromium."""

import math
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import scheduler.pages
from tests.support.system import program

SCRIPT = Path(scheduler.pages.__file__).parent / "static" / "pages" / "polar.js"
DRAW = """async ([source, bearing]) => {
    const url = URL.createObjectURL(new Blob([source], {type: "text/javascript"}));
    document.body.replaceChildren((await import(url)).polarPlot(bearing));
}"""
PHONE = {"width": 375, "height": 740}


@pytest.fixture(scope="module")
def page():
    # Chromium itself is kept from calling home.
    arguments = ["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND"]
    chromium = program("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
        yield browser.new_page(viewport=PHONE)
        browser.close()


def draw(page, azimuth, levels):
    """The points that its line joins, as an azimuth and a distance from the centre."""
    bearing = {"azimuth": azimuth, "azimuths": list(levels), "levels": list(levels.values())}
    page.evaluate(DRAW, [SCRIPT.read_text(), bearing | {"units": "dBm"}])
    joined = page.locator("polyline").evaluate("line => [...line.points].map(p => [p.x, -p.y])")
    return [(round(math.degrees(math.atan2(*each))) % 360, math.hypot(*each)) for each in joined]


def test_a_circle_is_closed_with_east_to_the_right_and_fits_a_phone(page):
    azimuths, radii = zip(*draw(page, 90, {0: -70, 90: -60, 180: -65, 270: -75}), strict=True)
    assert azimuths == (0, 90, 180, 270, 0)
    assert [each / max(radii) for each in radii] == pytest.approx([0.5, 1, 0.75, 0.25, 0.5])
    assert page.get_by_text("-60 dBm", exact=True).is_visible()
    assert page.get_by_role("img").get_attribute("aria-label").endswith("strongest at 90°")
    pointer = page.locator("line[stroke-dasharray]").bounding_box()
    assert PHONE["width"] / 2 < pointer["x"] + pointer["width"] / 2 < PHONE["width"]
    assert pointer["height"] < 5
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_an_arc_through_north_stays_open_and_no_bearing_has_no_pointer(page):
    joined = draw(page, None, {0: -60, 20: -61, 340: -61})
    assert [azimuth for azimuth, _ in joined] == [340, 0, 20]
    assert page.locator("line[stroke-dasharray]").count() == 0
