from dataclasses import replace

import pytest

from bandwatch.documents.errors import InvalidInputError
from hardware.calibration.applying import Calibrations
from hardware.calibration.table import Point, Table
from hardware.definition.model import PreselectorDefinition
from hardware.definition.paths import Route, choose_route, unreachable_paths
from hardware.radios.interface import Range
from tests.support.measuring import measure, simulated_sensor

PASSBANDS_MHZ = {"wide": (400, 1000), "lte": (700, 800), "high": (2000, None), "top": (4000, None)}


def written(*names):
    def passband(name):
        low, high = (edge and edge * 1e6 for edge in PASSBANDS_MHZ[name])
        return {"frequency_low_passband": low, "frequency_high_passband": high}

    return {
        "filters": [{"filter_spec": {"id": name}} | passband(name) for name in PASSBANDS_MHZ],
        "rf_paths": [
            {"name": name, "filter_id": name if name in PASSBANDS_MHZ else None} for name in names
        ],
    }


def route(names, states, centre_mhz, requested=None):
    band = Range((centre_mhz - 5) * 1e6, (centre_mhz + 5) * 1e6)
    return choose_route(PreselectorDefinition(**written(*names)), states, band, requested)


@pytest.mark.parametrize(
    ("centre_mhz", "chosen"),
    [
        (750, "lte"),
        (798, "wide"),
        (500, "wide"),
        (998, "wide"),
        (100, "bypass"),
        (3000, "high"),
        (5000, "top"),
    ],
)
def test_the_narrowest_filter_that_passes_the_band_is_chosen(centre_mhz, chosen):
    names = ["noise_diode_on", "bypass", "wide", "lte", "high", "top"]
    assert route(names, names, centre_mhz) == Route(names.index(chosen), chosen)


def test_a_named_path_overrides_the_passbands_in_any_case():
    assert route(["wide", "lte"], ["Wide", "LTE"], 500, "lte") == Route(1, "LTE")


def test_a_path_with_no_state_of_its_own_is_reached_through_the_antenna_state():
    assert route(["lte"], ["antenna", "noise_diode_on"], 750) == Route(0, "antenna")


@pytest.mark.parametrize(
    ("names", "states", "chosen", "unreachable"),
    [
        (["lte"], [], Route(0, None), []),
        (["lte", "noise_diode_on"], [], Route(0, None), [1]),
        (["wide", "lte"], [], Route(None, None, "lte"), [0, 1]),
        (["wide", "lte"], ["antenna"], Route(None, "antenna", "lte"), [0, 1]),
        (["wide", "lte"], ["antenna", "wide"], Route(1, "antenna"), []),
        (["antenna", "lte"], ["antenna"], Route(0, "antenna", "lte"), [1]),
        (["antenna", "lte"], [], Route(0, None, "lte"), [1]),
    ],
)
def test_a_path_that_nothing_can_switch_to_is_named_and_not_claimed(
    names, states, chosen, unreachable
):
    assert route(names, states, 750) == chosen
    warnings = unreachable_paths(PreselectorDefinition(**written(*names)), states)
    assert [each.partition(":")[0] for each in warnings] == [
        f"preselector.rf_paths[{index}]" for index in unreachable
    ]
    for index in unreachable:
        assert route(names, states, 750, names[index]) == replace(chosen, unreachable=names[index])


def test_a_state_claims_only_the_path_that_it_selects():
    states = ["antenna", "lte", "noise_diode_on"]
    assert route(["lte"], states, 750, "antenna") == Route(None, "antenna")
    assert route(["lte"], states, 750, "noise_diode_on") == Route(0, "noise_diode_on")
    assert route(["wide", "lte"], states, 750, "antenna") == Route(0, "antenna")


def test_the_amplifier_of_such_a_path_enters_into_no_level(tmp_path):
    preselector = written("wide", "lte") | {
        "amplifiers": [{"amplifier_spec": {"id": 1}, "gain": 9}]
    }
    preselector["rf_paths"][1]["amplifier_id"] = 1
    sensor = simulated_sensor({"preselector": preselector})
    values = {"frequency": 750e6, "duration_ms": 1}
    (capture,) = measure(sensor, tmp_path, "iq", **values).recordings[0].content.captures
    assert (capture.rf_path_index, capture.rf_path) == (None, "antenna")
    assert capture.calibration.preselector_gain != 9


@pytest.mark.parametrize(
    ("maker", "gain"),
    [({"radio": "simulated"}, 33), ({"radio": "simulated", "release": "1.1"}, None), ({}, None)],
)
def test_naming_such_a_path_warns_and_keeps_only_what_release_1_measured(tmp_path, maker, gain):
    table = Table("a.json", ("rf_path",), {"wide": Point(gain=33), "lte": Point(gain=44)}, **maker)
    sensor = simulated_sensor({"preselector": written("wide", "lte")}, Calibrations([table]))
    measured = measure(sensor, tmp_path, "iq", frequency=750e6, duration_ms=1, rf_path="wide")
    (capture,) = measured.recordings[0].content.captures
    assert (capture.rf_path_index, capture.rf_path) == (None, "antenna")
    assert (capture.calibration and capture.calibration.sensor.gain) == gain
    (warning,) = measured.warnings
    assert warning.startswith("unreachable_path: nothing can switch to the RF path 'wide'")


def test_no_path_is_claimed_where_no_filter_passes():
    assert route(["lte"], ["antenna"], 100) == Route(None, "antenna")


@pytest.mark.parametrize("requested", [None, "antenna"])
def test_a_sensor_with_no_preselector_has_nothing_to_switch(requested):
    assert choose_route(None, (), Range(1e8, 2e8), requested) == Route(None, None)


@pytest.mark.parametrize(
    ("states", "centre_mhz", "requested", "message"),
    [
        (["lte"], 100, None, "no RF path passes 100 MHz; the filters pass 700 MHz to 800 MHz"),
        (["lte"], 750, "ltee", "'ltee' is none of lte; did you mean 'lte'"),
        (["lte"], 750, "antenna", "'antenna' is none of lte"),
        (["noise_diode_on"], 750, None, "no state named 'lte' or 'antenna'"),
    ],
)
def test_a_path_that_cannot_be_selected_is_refused(states, centre_mhz, requested, message):
    with pytest.raises(InvalidInputError, match=message):
        route(["lte"], states, centre_mhz, requested)


def test_each_step_switches_to_its_path_and_records_it(tmp_path, monkeypatch):
    sensor = simulated_sensor({"preselector": written("wide", "lte")})
    sensor = replace(sensor, profile=replace(sensor.profile, preselector_states=("wide", "lte")))
    selected = []
    monkeypatch.setattr(sensor.preselector, "select", selected.append)
    measured = measure(sensor, tmp_path, "time_domain_detection", frequency=[5e8, 6e8, 7.5e8])
    captures = measured.recordings[0].content.captures
    assert [(c.rf_path_index, c.rf_path) for c in captures] == [(0, "wide")] * 2 + [(1, "lte")]
    assert selected == ["wide", "lte"]
