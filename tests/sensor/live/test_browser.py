"""The live view of a real sensor, in Debian's Chromium."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.live import LiveSensor
from tests.support.system import program

SCENE = """
emitters:
  - {frequency: 433.9 MHz, power_dbm: -70}
  - {frequency: 434.4 MHz, power_dbm: -60, modulation: noise, bandwidth: 200 kHz}
  - {frequency: 900 MHz, power_dbm: -5}
"""
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def sensor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    (folder / "scene.yml").write_text(SCENE)
    with LiveSensor(folder / "home", radio=f"driver=simulated,scene={folder}/scene.yml") as live:
        yield live


@pytest.fixture
def page(sensor):
    arguments = ["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium"), args=arguments
        )
        page, complaints = browser.new_page(base_url=sensor.url), []
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        tune(sensor)
        page.goto("/live/")
        page.get_by_label("User name").fill("admin")
        page.get_by_label("Password").fill(sensor.password)
        page.get_by_role("button", name="Log in").click()
        expect(page.locator("#facts")).to_contain_text("dBm at the antenna output")
        yield page
        browser.close()
    assert complaints == []


def tune(sensor, **view):
    """As another viewer."""
    sensor.http.put(f"{sensor.url}/live/view", json=view).raise_for_status()


def enter(page, name, text):
    page.locator(f"#tuning [name={name}]").fill(text)
    page.keyboard.press("Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_tune_read_a_marker_drag_and_make_an_entry_and_a_watch(sensor, page):
    frequency, marker = page.locator("[name=frequency]"), page.locator("#marker")

    enter(page, "frequency", "434")
    expect(frequency).to_have_value("434 MHz")
    enter(page, "span", "2 MHz")
    expect(page.locator("#facts")).to_contain_text("Resolution 7.54 kHz")
    box = page.locator("#spectrum .u-over").bounding_box()

    def at(megahertz):
        return box["x"] + box["width"] * (megahertz - 433) / 2, box["y"] + 100

    page.mouse.click(*at(433.905))
    expect(marker).to_contain_text("433.9 MHz-70.0 dBm")
    press(page, "Max hold")
    page.mouse.click(*at(434.45))
    expect(marker).to_contain_text(
        re.compile(r"held2[01]\d kHz wide at −10 dBaround 434\.(4|40[12]|39[89]) MHz")
    )

    page.mouse.move(*at(434.8))
    page.mouse.down()
    page.mouse.move(*at(434.3), steps=4)
    page.mouse.up()
    expect(frequency).to_have_value(re.compile(r"434\.(5|50\d|49\d) MHz"))
    assert sensor.get("schedule/")["count"] == len(sensor.files()) == 0

    press(page, "Watch this")
    page.locator("#watch [name=name]").fill("guard")
    page.get_by_label("Learn for").fill("2 hours")
    expect(page.locator("#watch .preview")).to_contain_text("after learning for 2 h")
    page.get_by_label("Alert on").select_option("above")
    page.locator("#watch [name=threshold]").fill("-55")
    expect(page.locator("#watch .preview")).to_contain_text(
        re.compile("Sweep, every 10 s.*-55 dBm")
    )
    press(page, "Make both")
    expect(page.locator("#messages")).to_contain_text("Made the entry guard and its watch")
    watch, entry = sensor.get("watches/guard/"), sensor.get("schedule/guard/")
    assert (watch["entry"], watch["threshold"], watch["units"]) == ("guard", -55, "dBm")
    assert entry["is_active"]
    assert entry["parameters"]["frequency_start"] == pytest.approx(433.5e6, abs=10e3)

    press(page, "Record this")
    page.locator("#record [name=name]").fill("kept")
    press(page, "Make the entry")
    assert sensor.finished("kept")[0]["status"] == "success"

    expect(page.locator("#overload")).to_be_hidden()
    tune(sensor, frequency=900e6, span=40e6)
    expect(frequency).to_have_value("900 MHz")
    expect(page.locator("#overload")).to_be_visible()
    expect(page.locator("#activity")).to_have_text("sweeping")

    sensor.schedule("long", action="frequency_domain_detection", parameters={"nffts": 10**6})
    expect(page.locator("#interlude")).to_contain_text("The entry long has the radio for about 1.2")
    page.wait_for_function("() => document.querySelector('#interlude progress').value > 0.025")
    expect(page.locator("#overload")).to_be_visible()
    sensor.http.delete("tasks/running/").raise_for_status()
    expect(page.locator("#interlude")).to_be_hidden()


def test_nothing_that_is_typed_ahead_of_a_slow_link_is_lost(page):
    held = []
    page.route("**/live/view", lambda route: held.append(route), times=1)
    for name, text in ("frequency", "434"), ("span", "20"), ("gain", "30"):
        enter(page, name, text)
    press(page, "Record this")
    held[0].continue_()
    expect(page.locator("#record .preview")).to_contain_text(
        re.compile("From424 MHzTo444 MHz.*Gain30 dB")
    )


def test_no_frequency_label_is_cut_or_runs_into_the_unit(page):
    labels = page.evaluate("""async () => {
        const { frequencyLabels } = await import("/static/live/spectrum.js");
        const ticks = [999.995e6, 999.9975e6, 1000e6, 1000.0025e6, 1000.005e6];
        return frequencyLabels(ticks, [999.995e6, 1000.005e6], 1000);
    }""")
    assert labels == [None, "999.9975", "1000 MHz", "1000.0025", None]


def test_a_held_trace_is_overloaded_until_it_is_cleared(page):
    states = page.evaluate("""async () => {
        const { Traces } = await import("/static/live/traces.js");
        const traces = new Traces({ first: 0, step: 1 }, 1, 1);
        for (const overload of [true, false]) traces.add({ mean: [-9], maximum: [-9], overload });
        const before = { ...traces.overloaded };
        traces.clear("held");
        return [before, traces.overloaded];
    }""")
    assert states == [{"mean": False, "held": True}, {"mean": False, "held": False}]
