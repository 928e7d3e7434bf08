from functools import partial

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from actions.live.view import View
from capabilities.hardware_state import HardwareState, publish_state
from hardware.radios.simulated import INFO
from scheduler.radio.live.audience import Audience
from scheduler.radio.live.line import answering
from tests.support.viewing import unpack


@pytest.fixture
def audience(service):
    with answering(service.home, audience := Audience()):
        yield audience


def test_it_is_for_operators_and_admins(audience, operator, viewer, stranger):
    for ask in ("get", "/live/frames"), ("put", "/live/view", {}), ("post", "/live/proposals", {}):
        codes = [getattr(each, ask[0])(*ask[1:]).status_code for each in (viewer, stranger)]
        assert codes == [403, 401]
    assert [each.get("/live/").status_code for each in (operator, viewer, stranger)] == [
        200,
        403,
        302,
    ]
    assert [b'href="/live/"' in each.get("/schedule/").content for each in (operator, viewer)] == [
        True,
        False,
    ]
    assert audience.wanted() is None


def test_one_viewers_retune_reaches_another_and_nothing_is_written(
    service, audience, operator, rival
):
    def files():
        return {each: each.stat().st_mtime_ns for each in service.home.path.rglob("*")}

    operator.get("/live/")
    before = files()
    with CaptureQueriesContext(connection) as queries:
        tuned = operator.put(
            "/live/view", {"frequency": "433.92 MHz", "span": "2M", "gain": "12 dB"}
        )
        reply = rival.get("/live/frames?after=1", headers={"Accept-Encoding": "gzip"})
        (message,) = unpack(reply.streaming_content)
    assert message.state == tuned.json()
    assert audience.wanted().view == View(frequency=433.92e6, span=2e6, sample_rate=14e6, gain=12)
    assert (reply["X-Accel-Buffering"], reply.get("Content-Encoding")) == ("no", None)
    assert {each["sql"].split()[0] for each in queries} == {"SELECT"}
    assert files() == before


@pytest.mark.parametrize(
    ("view", "field", "cause"),
    [
        ({"frequency": "7 GHz"}, "frequency", "outside the radio's 1 MHz to 6 GHz"),
        ({"frequency": "high"}, "frequency", "cannot read 'high'"),
        ({"gain": 61}, "gain", "outside the radio's 0 to 60 dB"),
        ({"sample_rate": "100M"}, "sample_rate", "outside the radio's 10 kHz to 61.44 MHz"),
        ({"span": 5}, "span", "must be at least 10 kHz"),
        ({"span": 0}, "span", "must be at least 10 kHz"),
        ({"frequency": "3G", "span": "5G", "sample_rate": "10k"}, "span", "hops, over the limit"),
        ({"spam": 1}, "spam", "unknown key"),
        ([], "non_field_errors", "expected keys and values"),
    ],
)
def test_a_bad_setting_is_refused_with_its_field_and_range(audience, operator, view, field, cause):
    reply = operator.put("/live/view", view)
    assert reply.status_code == 400
    assert cause in reply.json()[field][0]
    assert audience.wanted() is None


@pytest.mark.parametrize(("frequency", "span"), [(98.7e6, 197.4e6), (1e6, 2e6), (5.9e9, 211.2e6)])
def test_tuning_near_the_radios_end_narrows_the_span(audience, operator, frequency, span):
    # It hears down to 0 Hz, and up to 6 GHz and 0.4 of its 14 MS/s.
    view = operator.put("/live/view", {"frequency": frequency, "span": "1G"}).json()["view"]
    assert (view["frequency"], view["span"]) == (frequency, pytest.approx(span))


def test_the_page_offers_only_the_controls_that_the_radio_has(service, operator):
    assert b'name="attenuation"' in operator.get("/live/").content
    plain = INFO.model_copy(
        update={
            "attenuation_range": None,
            "has_preamp": False,
            "defaults": INFO.defaults.model_copy(update={"attenuation": None}),
        }
    )
    publish_state(service.home, HardwareState(spec=service.options.radio, radio=plain, fault=None))
    page = operator.get("/live/").content.decode()
    assert [f'name="{name}"' in page for name in ("gain", "attenuation", "preamp_enable")] == [
        True,
        False,
        False,
    ]
    assert operator.put("/live/view", {"attenuation": 3}).json() == {
        "attenuation": ["this radio has no such control"]
    }


def test_without_a_scheduler_it_says_so(operator):
    for reply in operator.get("/live/frames"), operator.put("/live/view", {}):
        assert reply.status_code == 503
        assert "scheduler is not running" in reply.json()["detail"]


@pytest.mark.parametrize(("span", "kinds"), [(10e3, 3), (11.2e6, 3), (40e6, 2)])
def test_the_api_takes_every_entry_that_is_proposed(operator, span, kinds):
    proposals = operator.post("/live/proposals", {"span": span, "gain": 20}).json()
    possible = {name: each for name, each in proposals.items() if "refusal" not in each}
    assert len(possible) == kinds
    for name, each in possible.items():
        made = operator.schedule(name, action=each["action"], parameters=each["parameters"])
        assert made["expected_seconds"] == pytest.approx(each["seconds"], abs=0.001)
        assert made["parameters"]["gain"] == 20
    ends = map(proposals["sweep"]["parameters"].get, ("frequency_start", "frequency_stop"))
    assert list(ends) == [98e6 - span / 2, 98e6 + span / 2]


def test_an_action_that_would_measure_otherwise_is_not_proposed(service, operator):
    propose = partial(operator.post, "/live/proposals", {})
    service.write("actions/iq.yml", "iq: {name: quiet, attenuation: 30, adjustable: all}")
    assert "adjustable: all" in propose().json()["samples"]["refusal"]
    service.write("actions/other.yml", "iq: {name: any, frequency: 1 GHz, adjustable: all}")
    assert propose().json()["samples"]["action"] == "any"
