import numpy as np
import pytest

from actions.recording.model import Caveat
from actions.recording.writer import Recorder
from bandwatch.documents.errors import SensorError
from tests.support.measuring import measure, simulated_sensor


@pytest.fixture
def recording(measured):
    return measured("time_domain_detection").recordings[0]


@pytest.fixture
def recorder(recording, tmp_path):
    return Recorder(tmp_path / "entry" / "task", "test", recording.origin)


def test_steps_share_a_recording_only_if_their_rate_and_graphs_agree(tmp_path):
    steps = {
        "frequency": [1e8, 2e8, 3e8, 4e8],
        "sample_rate": [1e6, 2e6, 1e6, 1e6],
        "fft_size": [64, 64, 64, 32],
    }
    made = measure(simulated_sensor(), tmp_path, "frequency_domain_detection", nffts=2, **steps)
    tuned = [[c.settings.frequency for c in each.content.captures] for each in made.recordings]
    assert tuned == [[1e8, 3e8], [2e8], [4e8]]
    assert [len(made.data(number)) for number in (1, 2, 3)] == [2 * 5 * 64, 5 * 64, 5 * 32]


def test_another_attempt_starts_its_file_afresh(recorder):
    for count in (100, 3):
        with recorder.open_data("cf32_le") as data:
            data.write(np.ones(count, np.complex64))
    assert data.size == data.path.stat().st_size == 24


def test_values_must_not_be_infinite_and_must_fit_their_graph(recorder, recording):
    with pytest.raises(SensorError, match="finite"):
        recorder.add_products(recording.content, [1, 2, 3, np.inf])
    with pytest.raises(ValueError, match="sizes that their graphs state"):
        recorder.add_products(recording.content, [1, 2, 3])


def test_a_value_that_was_not_measured_is_stored_as_nan(recorder, recording, tmp_path):
    recorder.add_products(recording.content, [1, np.nan, 3, 4])
    recorder.finish({})
    (path,) = tmp_path.rglob("*.sigmf-data")
    np.testing.assert_equal(np.fromfile(path, "<f4"), [1, np.nan, 3, 4])


def test_a_task_warns_of_its_recordings_and_of_what_it_only_noted(recorder, recording):
    stated, noted = Caveat(kind="stated", text="one"), Caveat(kind="noted", text="two")
    recorder.add_products(recording.content.model_copy(update={"caveats": (stated,)}), [1, 2, 3, 4])
    recorder.note(recording.content.captures[0].model_copy(update={"overload": True}), noted)
    (stored,) = recorder.finish({})
    overload, *others = recorder.warnings()
    assert overload.startswith("overload: ")
    assert others == ["stated: one", "noted: two"]
    assert stored.content.caveats == (stated,)


def test_a_task_with_no_data_leaves_nothing(recorder, tmp_path):
    assert recorder.finish({}) == []
    assert list(tmp_path.iterdir()) == []
