"""Files as other programs write them."""

import gzip
import io
import lzma
import struct
import wave
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import wavfile
from sigmf.convert.wav import wav_to_sigmf

from hardware.errors import RadioError
from hardware.radios.replay.names import named_settings
from hardware.radios.replay.reading import find_tracks
from tests.support.system import reference

RATE = 50_000
# In eighths of full scale, which every type holds exactly. They last for 20 ms.
PARTS = np.random.default_rng(1).integers(-7, 8, 2000) / 8
SHORTS = (PARTS * 2**15).astype("<i2").tobytes()
BYTES = (PARTS * 128 + 128).astype("u1").tobytes()
TRIPLES = b"".join(int(each * 2**23).to_bytes(3, "little", signed=True) for each in PARTS)


def chunk(name, content, size=None):
    stated = struct.pack("<I", len(content) if size is None else size)
    return name + stated + content + bytes(len(content) % 2)


def fmt(code=1, bits=16, channels=2, extra=b""):
    frame = channels * bits // 8
    fields = struct.pack("<HHIIHH", code, channels, RATE, RATE * frame, frame, bits)
    return chunk(b"fmt ", fields + extra)


def riff(*chunks, kind=b"RIFF", size=None):
    return chunk(kind, b"WAVE" + b"".join(chunks), size)


def by_wave(frames, width):
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((2, width, RATE, 0, "NONE", ""))
        writer.writeframes(frames)
    return file.getvalue()


def by_scipy(parts):
    file = io.BytesIO()
    wavfile.write(file, RATE, parts.reshape(-1, 2))
    return file.getvalue()


def sdriq(bits=16):
    header = struct.pack("<IQQII", RATE, 5_800_000_000, 1_700_000_000_000, bits, 0)
    samples = SHORTS if bits == 16 else (PARTS * 2**23).astype("<i4").tobytes()
    return header + struct.pack("<I", zlib.crc32(header)) + samples


@pytest.fixture
def plays(replay, tmp_path):
    """Checks two rounds of the samples, so that a stray byte at either end shows."""

    def plays(name, content, frequency, options="", zero=0):
        if content is not None:
            (tmp_path / name).write_bytes(content)
        measured = replay(tmp_path / name, options, duration_ms=40)
        np.testing.assert_array_equal(measured.data(), np.tile(PARTS + zero, 2).view(complex))
        settings = measured.recordings[0].content.captures[0].settings
        assert (settings.frequency, settings.sample_rate) == (frequency, RATE)
        return measured.warnings

    return plays


DATA, TAGS = chunk(b"data", SHORTS), chunk(b"LIST", b"INFO" + chunk(b"INAM", b"A title\0"))
WAVS = {
    "8 bits": by_wave(BYTES, 1),
    "16 bits": by_wave(SHORTS, 2),
    "24 bits": by_wave(TRIPLES, 3),
    "32 bits": by_scipy((PARTS * 2**31).astype("<i4")),
    "floats": by_scipy(PARTS.astype("<f4")),
    "doubles": by_scipy(PARTS),
    "a header of 46 bytes": riff(fmt(extra=bytes(2)), DATA),
    "extensible": riff(
        fmt(0xFFFE, 32, extra=struct.pack("<HHIH14x", 22, 32, 3, 3)),
        chunk(b"data", PARTS.astype("<f4").tobytes()),
    ),
    "odd and trailing chunks": riff(chunk(b"JUNK", b"abc"), fmt(), DATA, TAGS),
    "no padding": riff(fmt(), chunk(b"JUNK", b"abc")[:-1], DATA),
    "KiwiSDR": riff(
        fmt(),
        *(
            chunk(b"kiwi", b"\x7f" * 10) + chunk(b"data", SHORTS[at : at + 512])
            for at in range(0, len(SHORTS), 512)
        ),
    ),
    "RF64": riff(
        chunk(b"ds64", struct.pack("<QQQI", 0, len(SHORTS), 1000, 0)),
        fmt(),
        chunk(b"data", SHORTS, 2**32 - 1),
        TAGS,
        kind=b"RF64",
        size=2**32 - 1,
    ),
    "never closed": riff(fmt(), chunk(b"data", SHORTS, 0), size=0),
    "piped": riff(fmt(), chunk(b"data", SHORTS, 2**32 - 1), size=2**32 - 1),
    "cut short": riff(fmt(), chunk(b"data", SHORTS * 2))[: 44 + len(SHORTS) + 3],
}


@pytest.mark.parametrize("form", WAVS)
def test_a_wav_in_each_of_its_forms(plays, form):
    assert plays("SDRSharp_20240101_120000Z_7100kHz_IQ.WAV", WAVS[form], 7.1e6) == []


@pytest.mark.parametrize(
    "auxi",
    [
        struct.pack("<8H8HI128x", 2024, *[1] * 7, 2024, *[1] * 7, 7_100_250),
        '<?xml version="1.0"?><Definition RadioCenterFreq="7100250"/>'.encode("utf-16-le"),
    ],
    ids=["binary", "xml"],
)
def test_the_auxi_chunk_counts_before_the_name(plays, auxi):
    assert plays("a_7100kHz.wav", riff(fmt(), chunk(b"auxi", auxi), DATA), 7_100_250) == []


def test_a_wav_whose_size_has_wrapped_is_played_to_its_end(tmp_path):
    with (tmp_path / "a.wav").open("wb") as file:
        file.write(riff(fmt(), DATA))
        file.truncate(44 + 2**32 + len(SHORTS))
    (track,) = find_tracks(tmp_path / "a.wav", None)
    assert track.extents == ((44, 2**32 + len(SHORTS)),)


def test_samples_past_a_stale_size_are_warned_of(plays):
    (warning,) = plays("a_7MHz.wav", WAVS["16 bits"] + bytes(400), 7e6)
    assert "ends with 400 bytes" in warning


@pytest.mark.parametrize("name", ["a.wav", "a.cu8", "a.bin"])
def test_a_wav_is_never_read_as_raw(plays, name):
    options = "format=cu8,rate=50k,frequency=7M"
    assert plays(name, WAVS["a header of 46 bytes"], 7e6, options) == []


def test_a_header_gives_the_rate_whatever_the_spec_says(plays):
    with pytest.raises(RadioError, match="its rate is 50 kHz, which rate= contradicts"):
        plays("a_7MHz.wav", WAVS["16 bits"], 7e6, "rate=96k")
    for name, options in ("a_7MHz.wav", "format=cs16,rate=96k"), ("a_7MHz.cs16", "rate=96k"):
        (warning,) = plays(name, WAVS["16 bits"], 7e6, options)
        assert "is played at the 50 kHz of its header" in warning


@pytest.mark.parametrize("form", ["8 bits", "16 bits"])
@pytest.mark.parametrize("kind", [{}, {"create_ncd": True}, {"create_archive": True}])
def test_a_wav_that_the_sigmf_package_converted(plays, tmp_path, form, kind):
    (tmp_path / "a_7MHz.wav").write_bytes(WAVS[form])
    wav_to_sigmf(tmp_path / "a_7MHz.wav", tmp_path / "b", **kind)
    assert plays("b.sigmf" if "create_archive" in kind else "b.sigmf-meta", None, 7e6) == []


@pytest.mark.parametrize(("name", "bits"), [("a.sdriq", 16), ("a.sdriq", 24), ("a.cs16", 24)])
def test_sdriq(plays, name, bits):
    assert plays(name, sdriq(bits), 5.8e9) == []


def test_a_damaged_sdriq_header_is_warned_of(plays):
    (warning,) = plays("a.sdriq", sdriq()[:28] + bytes(4) + SHORTS, 5.8e9)
    assert "checksum" in warning


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("gqrx_20240101_120000_433920000_50000_fc.raw", "<f4"),
        ("g001_433.92M_50k.cs16", "<i2"),
        ("USRP-20240101_120000-433_92MHz-50KSps-1MHz.complex", "<f4"),
        ("a_433.92MHz_50ksps.complex16s", "i1"),
        ("a_433.92MHz_50ksps.complex16u", "u1"),
        ("a_433.92MHz_50ksps.complex32s", "<i2"),
        ("A_433.92MHZ_50KSPS.COMPLEX32U", "<u2"),
    ],
)
def test_a_raw_file_whose_name_says_it_all(plays, name, dtype):
    kind = np.dtype(dtype)
    scale = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
    unsigned = kind.kind == "u"
    content = ((PARTS + unsigned) * scale).astype(kind).tobytes()
    assert plays(name, content, 433.92e6, zero=unsigned * 0.5 / scale) == []


def test_the_spec_overrules_a_name_with_a_warning(plays):
    (warning,) = plays("g001_433.92M_250k.cs16", SHORTS, 1e8, "rate=50k,frequency=100M")
    assert "its rate as 250 kHz" in warning
    assert "its frequency as 433.92 MHz, but is played at the 100 MHz" in warning


@pytest.mark.parametrize(
    ("name", "frequency", "rate"),
    [
        ("baseband_7100000Hz_12-00-00_01-01-2024.wav", 7.1e6, None),
        ("HDSDR_20240101_120000Z_6140kHz_RF.wav", 6.14e6, None),
        ("20240101_120000_80.1MHz_IQ.wav", 80.1e6, None),
        ("20240101T120000Z_7100000_north_iq.wav", 7.1e6, None),
        ("RTL-SDR-20240101_120000-1_09GHz-2_048MSps.complex16s", 1.09e9, 2.048e6),
        ("mast 868.3 MHz 2.4Msps (1).cu8", 868.3e6, 2.4e6),
        ("iq_50kHz.wav", None, None),
        ("iq_50kHz_7MHz.wav", 7e6, None),
        ("fob_433_92MHz.complex", None, None),
        ("fob_433,92MHz.complex", None, None),
        ("fob_433p92MHz.complex", None, None),
        ("fm_88-108MHz.cu8", None, None),
        ("fm_98MHz_2MHz.cu8", None, None),
        ("capture_2.4M.cu8", None, None),
    ],
)
def test_only_what_a_name_says_plainly_is_read(name, frequency, rate):
    assert named_settings(name, RATE) == (frequency, rate)


def written_by(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


REFUSED = {
    "compressed": gzip.compress(SHORTS),
    "unpack it": lzma.compress(SHORTS),
    "unpack it first": written_by(lambda file: zipfile.ZipFile(file, "w").writestr("a", SHORTS)),
    "a NumPy file": written_by(lambda file: np.save(file, PARTS)),
    "a FLAC file": b"fLaC" + SHORTS,
    "this WAV has 1": riff(fmt(channels=1), DATA),
    "format 7 and 8 bits": riff(fmt(7, 8), DATA),
    "header is incomplete": riff(fmt(), DATA)[:30],
    "holds no samples": riff(fmt(), chunk(b"data", b""), TAGS),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_known_not_to_be_raw_is_refused(plays, cause):
    with pytest.raises(RadioError, match=cause):
        plays("a.cs16", REFUSED[cause], 1e8, "format=cs16,rate=50k,frequency=1e8")


@pytest.mark.parametrize("pattern", ["fmt18*", "auxi*", "blocks*", "*.sdriq", "gqrx*", "g001*"])
def test_the_reference_files_give_their_tone_and_no_mirror(replay, pattern):
    (path,) = reference("ordinary-files/recordings").glob(pattern)
    measured = replay(path, duration_ms=2048 / 48)
    assert measured.recordings[0].content.captures[0].settings.frequency == 7.1e6
    levels = 20 * np.log10(abs(np.fft.fft(measured.data(), norm="forward")) + 1e-12)
    assert levels[512] == pytest.approx(-40, abs=0.05)
    assert np.delete(levels, 512).max() < -95


@pytest.mark.parametrize(
    "number", ["433_920_500Hz", "433,920,500Hz", "433 920 kHz", "433_9250MHz", "4.3392e+08Hz"]
)
def test_the_tail_of_a_number_in_a_name_is_not_taken_for_the_frequency(number):
    assert named_settings(f"a_{number}_2Msps.cs16", None) == (None, 2e6)
