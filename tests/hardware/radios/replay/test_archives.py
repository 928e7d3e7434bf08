"""Archives of several recordings, and our own calibrated ones."""

import io
import json
import random
import tarfile
from dataclasses import replace

import numpy as np
import pytest

from actions.recording.dialects import encode
from hardware.calibration.applying import Calibrations
from hardware.calibration.table import Point, Table
from hardware.errors import RadioError
from tests.support.measuring import bare_sensor, measure, simulated_sensor


def take(number, value, header=None, capture=None):
    """The two members of a recording of 100 samples, each of them `value`."""
    first = {"core:frequency": 1e8, "core:datetime": f"2024-01-01T00:00:0{number}Z"}
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e5} | (header or {}),
        "captures": [first | (capture or {})],
    }
    return [
        (f"{number}/{number}.sigmf-data", np.full(100, value, "<c8").tobytes()),
        (f"{number}/{number}.sigmf-meta", json.dumps(metadata).encode()),
    ]


def in_volts(number, volts, gain, plane="antenna output", **capture):
    calibration = {
        "bandwatch:calibration_gain": gain,
        "ntia-sensor:sensor_calibration": {"reference": plane},
    }
    return take(number, volts, {"bandwatch:sample_units": "volts"}, calibration | capture)


def pack(path, members):
    """A member whose content is a name is a hard link."""
    with tarfile.open(path, "w") as archive:
        for name, content in members:
            info = tarfile.TarInfo(name)
            if isinstance(content, str):
                info.type, info.linkname, content = tarfile.LNKTYPE, content, b""
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return path


@pytest.mark.parametrize("seed", range(4))
def test_each_recording_is_played_once_and_in_time_whatever_the_members(replay, tmp_path, seed):
    members = [*take(1, 0.125), *take(2, 0.25), *take(3, 0.5)]
    members += [members[4], members[1], ("1/._1.sigmf-meta", b"\0\5\x16\7")]
    random.Random(seed).shuffle(members)
    members.append((members[0][0], members[0][0]))
    path = pack(tmp_path / ("a.tar" if seed else "a.sigmf"), members)
    expected = np.repeat([0.125, 0.25, 0.5, 0.125], 100)
    np.testing.assert_array_equal(replay(path, duration_ms=4).data(), expected)


def test_a_recording_without_its_data_is_named(replay, tmp_path):
    with pytest.raises(RadioError, match=r"has 2/2\.sigmf-meta, but no plain \.sigmf-data"):
        replay(pack(tmp_path / "a.sigmf", [*take(1, 0), take(2, 0)[1]]))


@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le"])
@pytest.mark.parametrize("dialect", ["ntia-2", "ntia-1", "ntia-1-2019", "scos"])
def test_our_calibrated_recording_keeps_its_levels(replay, tmp_path, dialect, datatype):
    original = measure(simulated_sensor(), tmp_path, "iq", duration_ms=1, datatype=datatype)
    (tmp_path / "test-1.sigmf-meta").write_bytes(encode(original.recordings[0], dialect))
    gain = original.recordings[0].content.captures[0].calibration.sensor.gain
    stored = original.data()
    if datatype == "ci16_le":
        stored = (stored / 2**15 / 10 ** (gain / 20)).view(complex)
    dbm = 10 * np.log10(np.mean(abs(stored) ** 2) / 100 * 1000)

    def level(**values):
        values["number_of_samples"] = len(stored)
        return replay(tmp_path / "test-1", action="time_domain_detection", **values)

    measured = level()
    assert measured.data() == pytest.approx([dbm], abs=1e-3)
    plane = measured.recordings[0].content.captures[0].calibration.sensor.reference
    assert plane == "antenna output"
    assert level(units="dBFS").data() == pytest.approx([dbm - 10 + gain], abs=1e-3)


def test_the_sensors_table_applies_only_where_a_recording_has_no_calibration(tmp_path):
    members = [*in_volts(1, 1e-3, 40), *take(2, 0.1, capture={"core:frequency": 2e8})]
    sensor = bare_sensor(f"driver=replay,path={pack(tmp_path / 'a.sigmf', members)},paced=false")
    tables = Calibrations([Table("table", (), Point(gain=20))])
    sensor = replace(sensor, profile=replace(sensor.profile, calibrations=tables))
    measured = measure(sensor, tmp_path, "iq", frequency=[1e8, 2e8], duration_ms=1)
    sensor.radio.close()
    np.testing.assert_allclose(
        [measured.data(1), measured.data(2)], [[1e-3] * 100, [1e-2] * 100], 1e-6
    )


def test_recordings_at_different_gains_keep_their_volts(replay, tmp_path):
    path = pack(tmp_path / "a.sigmf", [*in_volts(1, 1e-3, 50), *in_volts(2, 2, -10)])
    measured = replay(path, duration_ms=2)
    np.testing.assert_allclose(measured.data(), np.repeat([1e-3, 2], 100), 1e-6)
    assert not measured.recordings[0].content.captures[0].overload


@pytest.mark.parametrize("other", [take(2, 0.5), in_volts(2, 0.05, 20, "receiver input")])
def test_recordings_that_share_no_plane_are_played_at_full_scale(replay, tmp_path, other):
    measured = replay(pack(tmp_path / "a.sigmf", in_volts(1, 1e-3, 40) + other), duration_ms=2)
    np.testing.assert_allclose(measured.data(), np.repeat([0.1, 0.5], 100), 1e-6)
    assert measured.recordings[0].content.captures[0].calibration is None
    assert "share no calibrated plane" in measured.warnings[0]


def test_a_recordings_doubts_are_passed_on(replay, tmp_path):
    flags = {"ntia-sensor:overload": True, "bandwatch:calibration_expired": True}
    measured = replay(pack(tmp_path / "a.sigmf", in_volts(1, 1e-3, 40, **flags)))
    kinds = [each.partition(":")[0] for each in measured.warnings]
    assert kinds == ["overload", "expired_calibration"]
