import numpy as np
import pytest

from actions.recording import sea
from actions.recording.archive import archive_pieces, stream
from actions.recording.writer import pair_paths
from bandwatch.documents.errors import InvalidInputError
from tests.support import described
from tests.support.sigmf_checks import read_sea
from tests.support.system import reference

APD = "Amplitude Probability Distribution"


def converted(result, recording=None):
    path, _ = pair_paths(result.directory, "test", 1)
    member = sea.member("a", 0, recording or result.recordings[0], path)
    return read_sea(b"".join(stream(archive_pieces([member]))))


def test_what_these_tests_demand_holds_for_a_file_from_the_field():
    _, graphs = read_sea(reference("operator-files/sea/example_v6.sigmf").read_bytes())
    assert np.nanmax(graphs[APD]) == 1


def test_levels_are_kept_and_the_distribution_becomes_fractions(measured):
    result = measured("channel_statistics")
    metadata, graphs = converted(result)
    for capture in (0, 1):
        *levels, shares = (values[capture] for values in graphs.values())
        for index, values in enumerate(levels):
            np.testing.assert_allclose(values, result.graph(index, capture).ravel(), atol=1 / 16)
        np.testing.assert_allclose(100 * shares, result.graph(3, capture)[0], rtol=2e-3)
    assert metadata["global"]["ntia-algorithm:data_products"][3]["x_units"] == "fraction"
    assert metadata["global"]["ntia-scos:schedule"]["name"] == "survey"


def test_the_gain_setting_cannot_pass_for_the_calibrations_gain(measured):
    capture = converted(measured("channel_statistics"))[0]["captures"][0]
    assert "gain" not in capture["ntia-sensor:sigan_settings"]
    assert capture["bandwatch:gain_setting"] == 35


def test_a_key_that_one_capture_lacks_is_null_in_it(measured):
    result = measured("channel_statistics")
    (recording,) = result.recordings
    first, second = recording.content.captures
    settings = first.settings.model_copy(update={"attenuation": None})
    first = first.model_copy(update={"settings": settings, "rf_path": None})
    content = recording.content.model_copy(update={"captures": (first, second)})
    captures = converted(result, recording.model_copy(update={"content": content}))[0]["captures"]
    assert [each["ntia-sensor:sigan_settings"]["attenuation"] for each in captures] == [None, 3]


def test_further_filters_are_listed_with_each_graph(tmp_path):
    filters = described.ACTIONS["iq"]["filter"]
    metadata, _ = converted(described.record(tmp_path, "channel_statistics", filter=filters))
    assert metadata["global"]["ntia-algorithm:processing"] == ["iir_1"]
    steps = [each["processing"] for each in metadata["global"]["ntia-algorithm:data_products"]]
    assert steps == [["fir_2", "psd_fft"], ["fir_2"], ["fir_2"], ["fir_2"]]


def test_an_unfiltered_channel_has_a_filter_that_changes_nothing(tmp_path):
    header = converted(described.record(tmp_path, "channel_statistics", iir_apply=False))[0][
        "global"
    ]
    step = header["ntia-algorithm:processing_info"][0]
    assert header["ntia-algorithm:processing"] == [step["id"]]
    assert (step["filter_type"], step["feedforward_coefficients"]) == ("FIR", [1])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"calibration_adjust": False, "reference": None}, "needs a calibration"),
        ({"units": "watts"}, "needs levels in dBm, not watts"),
        ({"apd_bin_size_dB": 0.5}, "needs whole numbers"),
        ({"apd_min_bin_dBm": -120.5}, "needs whole numbers"),
        ({"frequency": [740e6, 740e6], "gain": [30, 35]}, "needs each capture to have a frequency"),
    ],
)
def test_what_the_reader_would_get_wrong_is_refused(tmp_path, changes, reason):
    result = described.record(tmp_path, "channel_statistics", **changes)
    with pytest.raises(InvalidInputError, match=f"dialect: sea {reason}"):
        converted(result)
