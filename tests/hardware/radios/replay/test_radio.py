import json
import tarfile
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from actions.recording.dialects import render
from bandwatch.documents.errors import InvalidInputError
from hardware.errors import RadioError
from hardware.radios.stream import probe
from hardware.radios.watched import WatchedRadio
from tests.support.measuring import bare_sensor, measure, simulated_sensor
from tests.support.system import reference

# In eighths of full scale, which every type holds exactly.
PARTS = np.random.default_rng(0).integers(-7, 8, 2000) / 8
SAMPLES = PARTS.view(np.complex128)
SIGMF_TYPES = ["ci8", "cu8"] + [
    f"c{part}_{order}"
    for part in ("f32", "f64", "i16", "i32", "u16", "u32")
    for order in ("le", "be")
]


def encoded(datatype):
    """PARTS as bytes, and the samples that they stand for."""
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    dtype = f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}"
    if kind == "f":
        return PARTS.astype(dtype).tobytes(), SAMPLES
    half = 2 ** (bits - 1)
    if kind == "i":
        return (PARTS * half).astype(dtype).tobytes(), SAMPLES
    return (PARTS * half + half).astype(dtype).tobytes(), SAMPLES + (0.5 + 0.5j) / half


def write_pair(directory, datatype="cf32_le", captures=None, header=None, name="a"):
    (directory / f"{name}.sigmf-data").write_bytes(encoded(datatype)[0])
    metadata = {
        "global": {"core:datatype": datatype, "core:sample_rate": 1e6} | (header or {}),
        "captures": captures or [{"core:sample_start": 0, "core:frequency": 433e6}],
    }
    (directory / f"{name}.sigmf-meta").write_text(json.dumps(metadata))
    return directory / f"{name}.sigmf-meta"


@pytest.mark.parametrize("datatype", SIGMF_TYPES)
def test_every_complex_sigmf_type(replay, tmp_path, datatype):
    measured = replay(write_pair(tmp_path, datatype))
    np.testing.assert_allclose(measured.data(), encoded(datatype)[1], atol=2e-7)
    settings = measured.recordings[0].content.captures[0].settings
    assert (settings.frequency, settings.sample_rate) == (433e6, 1e6)


@pytest.mark.parametrize(
    ("name", "datatype"), [("cu8", "cu8"), ("cs8", "ci8"), ("cs16", "ci16"), ("cf32", "cf32")]
)
def test_every_raw_format_by_option_or_by_suffix(replay, tmp_path, name, datatype):
    content, expected = encoded(datatype)
    for file, option in ((f"a.{name}", ""), ("a.bin", f"format={name.upper()}")):
        # The odd byte is the part of a sample that an interrupted recorder leaves.
        (tmp_path / file).write_bytes(content + b"\x01")
        measured = replay(tmp_path / file, f"rate=1M,frequency=433.92 MHz,{option}")
        np.testing.assert_allclose(measured.data(), expected, atol=2e-7)


@pytest.mark.parametrize("name", ["a", "a.sigmf-data"])
def test_a_pair_is_found_by_either_file_or_their_stem(replay, tmp_path, name):
    write_pair(tmp_path)
    np.testing.assert_array_equal(replay(tmp_path / name).data(), SAMPLES)


def test_each_capture_starts_at_the_start_and_loops(replay, tmp_path):
    measured = replay(write_pair(tmp_path), duration_ms=[2.5, 0.3])
    np.testing.assert_array_equal(measured.data(1), np.tile(SAMPLES, 3)[:2500])
    np.testing.assert_array_equal(measured.data(2), SAMPLES[:300])


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (5000, 5000), (5000, 0)])
def test_each_frequency_of_a_file_has_its_own_samples(replay, tmp_path, offset, first):
    captures = [
        {"core:sample_start": first, "core:frequency": 1e8},
        {"core:sample_start": first + 600, "core:frequency": 2e8},
    ]
    path = write_pair(tmp_path, captures=captures, header={"core:offset": offset})
    measured = replay(path, frequency=[1e8, 2e8], duration_ms=0.8)
    np.testing.assert_array_equal(measured.data(1), np.resize(SAMPLES[:600], 800))
    np.testing.assert_array_equal(measured.data(2), np.resize(SAMPLES[600:], 800))


def test_the_header_and_trailer_of_a_foreign_dataset_are_left_out(replay, tmp_path):
    captures = [{"core:sample_start": 0, "core:frequency": 1e8, "core:header_bytes": 44}]
    header = {"core:dataset": "a.wav", "core:trailing_bytes": 16}
    path = write_pair(tmp_path, "ci16_le", captures, header)
    (tmp_path / "a.wav").write_bytes(b"H" * 44 + encoded("ci16_le")[0] + b"T" * 16)
    np.testing.assert_array_equal(replay(path, duration_ms=2).data(), np.tile(SAMPLES, 2))


def test_headers_between_captures_are_left_out(replay, tmp_path):
    captures = [
        {"core:sample_start": start, "core:frequency": 1e8, "core:header_bytes": 6}
        for start in (0, 300)
    ]
    path, stored = write_pair(tmp_path, "ci16_le", captures), encoded("ci16_le")[0]
    (tmp_path / "a.sigmf-data").write_bytes(b"HEADER" + stored[:1200] + b"HEADER" + stored[1200:])
    np.testing.assert_array_equal(replay(path).data(), SAMPLES)


def test_a_frequency_that_is_revisited_plays_each_visit(replay, tmp_path):
    visits = {0: 1e8, 300: 2e8, 800: 1e8}
    captures = [{"core:sample_start": at, "core:frequency": hertz} for at, hertz in visits.items()]
    path = write_pair(tmp_path, captures=captures)
    measured = replay(path)
    np.testing.assert_array_equal(measured.data(), np.tile([*SAMPLES[:300], *SAMPLES[800:]], 2))
    assert "2 recordings at this tuning, played end to end in 500 samples" in measured.warnings[0]
    np.testing.assert_array_equal(replay(path, nskip=300, duration_ms=0.2).data(), SAMPLES[800:])


def test_tasks_and_steps_take_the_recordings_in_turn_and_a_probe_takes_none(tmp_path):
    visits = {0: 1e8, 100: 1e8, 300: 2e8, 500: 1e8, 700: 2e8, 800: 1e8}
    captures = [{"core:sample_start": at, "core:frequency": hertz} for at, hertz in visits.items()]
    sensor = bare_sensor(f"driver=replay,path={write_pair(tmp_path, captures=captures)}")
    sensor = replace(sensor, radio=WatchedRadio(sensor.radio, threading.Event()))
    for hertz, starts in [(1e8, [0]), (2e8, [300]), (1e8, [500, 800]), (1e8, [0]), (2e8, [700])]:
        probe(sensor.radio)
        steps = {"frequency": [hertz] * len(starts), "duration_ms": 0.1}
        measured = measure(sensor, tmp_path / "out", "iq", **steps)
        for number, start in enumerate(starts, 1):
            np.testing.assert_array_equal(measured.data(number), SAMPLES[start : start + 100])
    sensor.radio.close()


def test_a_centre_of_zero_is_unknown(replay, tmp_path):
    path = write_pair(tmp_path, captures=[{"core:frequency": 0}])
    alone, told = replay(path), replay(path, "frequency=7.1M")
    assert alone.recordings[0].content.captures[0].settings.frequency == 0
    assert "frequencies are offsets" in alone.warnings[0]
    assert told.recordings[0].content.captures[0].settings.frequency == 7.1e6
    assert told.warnings == []


def test_sdrangel_keeps_24_bits_in_32_and_a_rate_for_each_capture(replay, tmp_path):
    captures = [{"core:frequency": 1e8, "sdrangel:sample_rate": 500_000}]
    path = write_pair(tmp_path, "ci32_le", captures, {"sdrangel:rx_bits": 24})
    (PARTS * 2**23).astype("<i4").tofile(tmp_path / "a.sigmf-data")
    np.testing.assert_array_equal(replay(path).data(), SAMPLES[:500])


def test_an_archive_offers_all_of_its_recordings(replay, tmp_path):
    write_pair(tmp_path)
    write_pair(tmp_path, "cu8", [{"core:frequency": 9e8}], {"core:sample_rate": 2e6}, "b")
    with tarfile.open(tmp_path / "both.sigmf", "w") as archive:
        for file in sorted(tmp_path.glob("*.sigmf-*")):
            archive.add(file, f"{file.stem}/{file.name}")
    steps = {"frequency": [433e6, 9e8], "sample_rate": [1e6, 2e6], "duration_ms": [1, 0.5]}
    measured = replay(tmp_path / "both.sigmf", **steps)
    np.testing.assert_array_equal(measured.data(1), SAMPLES)
    np.testing.assert_array_equal(measured.data(2), encoded("cu8")[1])
    with pytest.raises(InvalidInputError, match="lacks this rate at 900 MHz"):
        replay(tmp_path / "both.sigmf", frequency=9e8, sample_rate=1e6)


@pytest.mark.parametrize("values", [{"frequency": 434e6}, {"sample_rate": 2e6}])
def test_a_tuning_that_the_file_lacks_is_refused(replay, tmp_path, values):
    with pytest.raises(InvalidInputError, match=f"{next(iter(values))}: .* is outside"):
        replay(write_pair(tmp_path), **values)


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.cu8", None, "", "No such file"),
        ("a.cu8", b"", "rate=1e6,frequency=1e8", "holds no samples"),
        ("a.cu8", b"ab", "frequency=1e8", "add rate= to the radio"),
        ("a.cu8", b"ab", "rate=1e6", "add frequency= to the radio"),
        ("a.bin", b"ab", "rate=1e6,frequency=1e8", "add format= to the radio"),
        ("a.cu8.gz", b"ab", "rate=1e6,frequency=1e8,format=cu8", "is compressed"),
        ("a.cu8", b"ab", "rte=1e6", "did you mean 'rate'"),
        ("a.sigmf", b"ab", "", "not an uncompressed SigMF archive"),
        ("a.bin", b"ab", "", "add format=, rate= and frequency= to the radio .format is cu8, "),
        ("a.wav", b"ab", "", "does not start with the header of a .wav file"),
        ("a.sdriq", bytes(64), "", "does not start with the header of a .sdriq file"),
        ("a.sigmf-meta", b"{", "", "line 1, column 2"),
        ("a.sigmf-meta", b"[]", "", "not valid SigMF"),
    ],
)
def test_a_file_that_cannot_be_replayed_gives_the_cause(
    replay, tmp_path, name, content, options, message
):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(RadioError, match=message):
        replay(tmp_path / name, options)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"header": {"core:datatype": "rf32_le"}}, "", "not one channel of complex samples"),
        ({"header": {"core:num_channels": 2}}, "", "not one channel of complex samples"),
        ({"header": {"core:sample_rate": 0}}, "", "rate of 0 Hz is impossible"),
        ({"header": {"core:sample_rate": float("nan")}}, "", "rate of nan Hz is impossible"),
        ({"captures": [{"core:sample_start": -1}]}, "", "must be whole and not negative"),
        ({"header": {"sdrangel:rx_bits": "24"}}, "", "sdrangel:rx_bits must be a number"),
        ({"captures": [{"bandwatch:calibration_gain": 1e9}]}, "", "dB is impossible"),
        ({}, "frequency=1e8", "its frequency is 433 MHz, which frequency= contradicts"),
        ({}, "rate=2e6", "its rate is 1 MHz, which rate= contradicts"),
    ],
)
def test_unusable_metadata_gives_the_cause(replay, tmp_path, changes, options, message):
    with pytest.raises(RadioError, match=message):
        replay(write_pair(tmp_path, **changes), options)


def test_a_folder_is_no_recording(replay, tmp_path):
    with pytest.raises(RadioError, match=r"Is a directory|holds no samples"):
        replay(tmp_path, "format=cu8,rate=1e6,frequency=1e8")


def test_a_file_that_shrinks_is_an_error(tmp_path):
    sensor = bare_sensor(f"driver=replay,path={write_pair(tmp_path)}")
    (tmp_path / "a.sigmf-data").write_bytes(bytes(80))
    with pytest.raises(RadioError, match="became shorter"):
        measure(sensor, tmp_path, "iq", duration_ms=1)
    sensor.radio.close()


def test_samples_come_no_sooner_than_their_rate_allows(tmp_path):
    sensor = bare_sensor(f"driver=replay,path={write_pair(tmp_path)}")
    began = time.monotonic()
    measure(sensor, tmp_path, "iq", duration_ms=100)
    assert time.monotonic() - began >= 0.1
    sensor.radio.close()


def test_a_replay_of_a_simulation_still_says_so(replay, tmp_path):
    measure(simulated_sensor(), tmp_path, "iq", duration_ms=1)
    header = render(replay(tmp_path / "test-1").recordings[0], "ntia-2")["global"]
    assert (header["bandwatch:simulated"], header["bandwatch:calibrated"]) == (True, True)


@pytest.mark.parametrize(
    ("name", "tuning", "count", "dbfs"),
    [
        ("modes1.bin", "rate=2e6,frequency=1090e6", 356_868, -14.23),
        ("rtlsdr_868.950M_1M6_samples2.cu8", "rate=1.6e6,frequency=868.95e6", 1_048_576, -15.75),
        ("g001_868.3M_250k.cu8", "rate=250e3,frequency=868.3e6", 393_216, 0.25),
    ],
)
def test_over_the_air_recordings_give_their_mean_power(replay, name, tuning, count, dbfs):
    path = reference(f"recordings/{name}")
    measured = replay(
        path, f"format=cu8,{tuning}", "time_domain_detection", number_of_samples=count
    )
    assert measured.data() == pytest.approx([dbfs], abs=0.005)
    # Each of them touches the rails; the doorbell does so 40 % of the time.
    (capture,) = measured.recordings[0].content.captures
    assert capture.overload
    assert (capture.clipped_samples / count > 0.3) == (dbfs > 0)
