import pytest

from actions.action import Task
from bandwatch.documents.errors import InvalidInputError
from capabilities.action_files import read_actions
from tests.support.measuring import measure, simulated_sensor

OWN_FILTER = "filter: {passband_edge: 1e5, stopband_edge: 2e5}"


@pytest.fixture
def load(tmp_path):
    def read(action_type, keys):
        path, warnings = tmp_path / "action.yml", []
        path.write_text(f"{action_type}: {{name: mine, {keys}}}")
        (action,) = read_actions(path, warnings)
        return action, warnings

    return read


def masks(action):
    return [
        (each.passband_edge, each.stopband_edge, each.passband_ripple, each.stopband_attenuation)
        for each in action.parameters().filters_at(14e6)
    ]


def test_steps_may_have_their_plural_names(load):
    keys = "fcs: [9e8, 4e8], gains: [5, 15], sample_rates: [2e6, 1e6], Durations_ms: [3, 7]"
    action, warnings = load("stepped_frequency_time_domain_iq", keys)
    parameters = action.parameters()
    steps = [
        (*step.settings.flattened().values(), step.pick(parameters.duration_ms))
        for step in parameters.steps(simulated_sensor().profile)
    ]
    assert [step[:3] + step[-1:] for step in steps] == [(4e8, 1e6, 15, 7), (9e8, 2e6, 5, 3)]
    assert warnings == []


@pytest.mark.parametrize("action_type", ["y_factor_cal", "nasctn_sea_data_product"])
def test_a_filter_may_be_given_by_its_cutoff_and_width(load, action_type):
    keys = "iir_apply: true, iir_rp_dB: 0.5, iir_rs_dB: 60, iir_cutoff_Hz: 2M, iir_width_Hz: 80k"
    action, warnings = load(action_type, f"fcs: 1e9, {keys}")
    assert (masks(action), warnings) == ([(2e6, 2.08e6, 0.5, 60)], [])


@pytest.mark.parametrize(
    ("keys", "passbands"),
    [
        ("", [5e6]),
        ("iir_apply: false, iir_pb_edge_Hz: 1e6", []),
        (OWN_FILTER, [1e5]),
        (f"iir_apply: false, {OWN_FILTER}", [1e5]),
        (f"iir_apply: true, {OWN_FILTER}", [5e6, 1e5]),
        (f"iir_gstop_dB: 60, {OWN_FILTER}", [5e6, 1e5]),
    ],
)
def test_the_channel_filter_runs_as_its_keys_say(load, keys, passbands):
    action, _ = load("nasctn_sea_data_product", f"frequency: 1e9, {keys}")
    assert [mask[0] for mask in masks(action)] == passbands


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("iir_apply: false, iir_cutoff_Hz: 0", []),
        ("iir_rp_dB: none", []),
        ("iir_apply: true, iir_sb_edge_Hz: 6M, iir_width_Hz: 0", [(5e6, 6e6, 0.1, 40)]),
    ],
)
def test_a_bad_value_of_an_older_key_that_is_idle_is_a_warning(load, keys, expected):
    action, (warning,) = load("y_factor_cal", f"frequency: 1e9, {keys}")
    assert masks(action) == expected
    assert "is invalid and shapes no filter" in warning


def test_a_bad_value_of_an_older_key_that_shapes_the_filter_is_refused(load):
    with pytest.raises(InvalidInputError, match="iir_pb_edge_Hz"):
        load("y_factor_cal", "frequency: 1e9, iir_apply: true, iir_cutoff_Hz: 0")


def test_an_unfiltered_channel_holds_a_carrier_beyond_the_passband(tmp_path):
    sensor = simulated_sensor(emitters=[{"frequency": 1006e6, "power_dbm": -60}])
    values = {"frequency": 1e9, "sample_rate": 14e6, "duration_ms": 10, "iir_apply": False}
    content = measure(sensor, tmp_path, "nasctn_sea_data_product", **values).recordings[0].content
    assert content.filters == ()
    assert content.channel_powers[0].mean == pytest.approx(-60, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ("fcs: [2e9]", "ignored 'fcs', since 'frequency' is given too"),
        ("iir_apply: true, iir_width_Hz: 1e3, iir_sb_edge_Hz: 6e6", "ignored 'iir_width_Hz'"),
        ("iir_cutoff_Hz: 1e6", "filter nothing without `iir_apply: true`"),
    ],
)
def test_a_key_without_effect_is_pointed_out(load, keys, warning):
    action, (found,) = load("y_factor_cal", f"frequency: 1e9, {keys}")
    assert warning in found
    assert action.values["frequency"] == (1e9,)


def test_a_plural_that_contradicts_its_singular_is_refused(load):
    with pytest.raises(InvalidInputError, match="gains: given twice"):
        load("iq", "frequency: 1e9, gain: 10, gains: [20]")


@pytest.mark.parametrize(
    ("action_type", "keys", "summary"),
    [
        (
            "single_frequency_time_domain_iq",
            "frequency: 739e6, sample_rate: 15.36e6, gain: 40, duration_ms: 80",
            "Record IQ samples at 739.00 MHz: 15.36 MS/s, gain 40 dB, 80 ms.",
        ),
        (
            "stepped_frequency_time_domain_iq",
            "fcs: [868.3e6, 162.0125e6], gain: {LNA: 8}, duration_ms: [5, 20]",
            "Record IQ samples at 2 frequencies from 162.0125 to 868.30 MHz: 5 to 20 ms.",
        ),
        ("single_frequency_fft", "frequency: 1e9, nffts: 3e2", "at 1000.00 MHz: 300 transforms."),
        ("swept_tuned", "frequency_start: 88M, frequency_stop: 108M", "from 88.00 to 108.00 MHz."),
        ("iq", "frequency: 1e9, description: Ours.", "Ours."),
        ("iq", "adjustable: all", "Record IQ samples."),
    ],
)
def test_a_summary_states_the_settings(load, action_type, keys, summary):
    action, _ = load(action_type, keys)
    assert action.summary.endswith(summary)
    assert action.description.startswith(action.summary)


def test_a_recordings_summary_states_what_its_entry_overrode(load, tmp_path):
    action, _ = load("iq", "frequency: 739e6, duration_ms: 1, adjustable: all")
    overrides = {"frequency": 751e6}
    task = Task(action, overrides, tmp_path, "test")
    (recording,) = task.run(action.parameters(overrides), simulated_sensor()).recordings
    assert recording.origin.summary == "Record IQ samples at 751.00 MHz: 1 ms."
