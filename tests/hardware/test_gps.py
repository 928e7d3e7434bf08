import contextlib
import functools
import json
import operator
import os
import re
import signal
import socket
import subprocess
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from actions.recording.dialects import render
from bandwatch.documents.errors import InvalidInputError
from hardware import gps
from hardware.errors import GpsError
from hardware.gps import Gps, parse_address
from tests.support.measuring import measure, simulated_sensor
from tests.support.system import free_port, program

# gpsd takes a date that is older than itself for a week counter that has rolled over.
START = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)
FIXES = 600
HOME = {"location": {"x": 10.0, "y": 50.0, "z": 100.0}}
REPORT = {"class": "TPV", "mode": 3, "time": "2025-01-02T03:04:05.000Z", "lat": 1.5, "lon": -2.5}


def nmea_log():
    """From 40° N, 105.25° W, north by 0.06' a second, 1655 m above the sea."""
    for second in range(FIXES):
        moment = START + timedelta(seconds=second)
        place = f"{4000 + 0.06 * second:.4f},N,10515.0000,W"
        for body in (
            f"GPGGA,{moment:%H%M%S}.00,{place},1,08,0.9,1655.0,M,-21.0,M,,",
            f"GPRMC,{moment:%H%M%S}.00,A,{place},19.4384,12.5,{moment:%d%m%y},,,A",
        ):
            yield f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


@pytest.fixture(scope="module")
def receiver(tmp_path_factory):
    """The real gpsd, fed by gpsfake."""
    directory, port = tmp_path_factory.mktemp("gps"), free_port()
    (directory / "drive.log").write_text("".join(nmea_log()))
    daemon_folder = str(Path(program("gpsd", "gpsd")).parent)
    command = [program("gpsfake", "gpsd-clients"), "-q", "-c", "0.02", "-P", str(port), "drive.log"]
    environment = os.environ | {"GPSD_HOME": daemon_folder, "TMPDIR": str(directory)}
    fake = subprocess.Popen(command, cwd=directory, env=environment, start_new_session=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gps, "RECONNECT_S", 0.05)
        client = Gps(("127.0.0.1", port))
        try:
            # The first few come before gpsd has learnt which sentences make up a fix.
            for _ in range(5):
                client.next_fix(30)
            yield client
        finally:
            client.close()
            os.killpg(fake.pid, signal.SIGTERM)
            with contextlib.suppress(subprocess.TimeoutExpired):
                fake.wait(1)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(fake.pid, signal.SIGKILL)
            fake.wait()
            # Started as root, gpsd gives up the right to remove its own shared memory.
            subprocess.run(["ipcrm", "-M", f"0x4770{port:04X}"], capture_output=True)


def sensor_with(client, tmp_path, definition):
    sensor = simulated_sensor(definition)
    profile = replace(sensor.profile, has_gps=True)
    return replace(sensor, profile=profile, gps=client, position_file=tmp_path / "position.json")


def test_a_fix_from_gpsd_has_every_field(receiver):
    position = receiver.next_fix(10).position
    seconds = (position.fixed_at - START).total_seconds()
    assert position.latitude == pytest.approx(40 + 0.001 * seconds, abs=1e-7)
    assert position.longitude == -105.25
    assert (position.altitude, position.ellipsoid_height) == (1655, 1634)
    assert position.speed == pytest.approx(10, abs=0.001)
    assert position.bearing == 12.5
    assert position.nmea.startswith(f"$GPGGA,{position.fixed_at:%H%M%S}")


def test_sync_gps_keeps_the_location_and_reports_the_clock(receiver, tmp_path):
    sensor = sensor_with(receiver, tmp_path, HOME)
    before = time.time()
    detail = measure(sensor, tmp_path, "sync_gps").detail
    found = re.search(r"(40\.\d+), -105\.250000, 1655\.0 m\. Clock offset (\S+) s", detail)
    gps_time = START.timestamp() + round((float(found[1]) - 40) * 1000)
    assert before - 0.1 <= gps_time + float(found[2]) <= time.time() + 0.001

    lost = Gps(("127.0.0.1", free_port()))
    lost.close()
    assert replace(sensor, gps=lost).position().latitude == pytest.approx(float(found[1]))


def test_a_mobile_sensor_stamps_each_capture(receiver, tmp_path, monkeypatch):
    sensor = sensor_with(receiver, tmp_path, HOME | {"mobile": True})
    tune = sensor.radio.tune

    def drive_on_and_tune(settings):
        receiver.next_fix(10)
        return tune(settings)

    monkeypatch.setattr(sensor.radio, "tune", drive_on_and_tune)
    (recording,) = measure(
        sensor, tmp_path, "time_domain_detection", frequency=[1e8, 2e8]
    ).recordings
    captures = render(recording, "ntia-2")["captures"]
    first, second = (capture["core:geolocation"]["coordinates"] for capture in captures)
    assert first[1] != second[1]
    # SigMF's height is above the ellipsoid; NTIA's altitude is above sea level.
    assert first[::2] == second[::2] == [-105.25, 1634]
    assert captures[0]["bandwatch:position"]["altitude"] == 1655
    states = [
        (each["core:latitude"], each["ntia-sensor:altitude"])
        for each in render(recording, "ntia-1-2019")["annotations"]
        if each["ntia-core:annotation_type"] == "SensorAnnotation"
    ]
    assert states == [(first[1], 1655), (second[1], 1655)]


def test_a_fixed_sensor_is_stamped_once(receiver, tmp_path):
    measured = measure(sensor_with(receiver, tmp_path, HOME), tmp_path, "iq", duration_ms=1)
    metadata = render(measured.recordings[0], "ntia-2")
    assert metadata["global"]["core:geolocation"]["coordinates"][0] == -105.25
    assert "core:geolocation" not in metadata["captures"][0]


@pytest.fixture
def scripted(monkeypatch):
    """A client, and a function that sends it lines and hangs up, returning once it is back."""
    monkeypatch.setattr(gps, "RECONNECT_S", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        client = Gps(server.getsockname())
        connections = [server.accept()[0]]

        def send(*lines):
            with connections.pop() as connection:
                assert connection.recv(1000).startswith(b"?WATCH=")
                for line in lines:
                    text = line if isinstance(line, str) else json.dumps(line)
                    connection.sendall(f"{text}\r\n".encode())
            connections.append(server.accept()[0])

        yield client, send
        client.close()
        connections.pop().close()


def test_unreadable_reports_are_skipped(scripted):
    client, send = scripted
    send("{", REPORT | {"time": "noon"}, REPORT | {"lat": "north"}, {"class": "SKY"}, "é")
    assert client.current() is None
    send(REPORT | {"alt": 7})
    assert (client.current().latitude, client.current().altitude) == (1.5, 7)


def test_a_two_dimensional_fix_has_no_height(scripted):
    client, send = scripted
    send(REPORT | {"mode": 2, "altMSL": 7, "altHAE": 8})
    assert (client.current().altitude, client.current().ellipsoid_height) == (None, None)


def test_a_lost_or_old_fix_gives_way_to_the_definition(scripted, tmp_path, monkeypatch):
    client, send = scripted
    sensor = sensor_with(client, tmp_path, HOME)
    send(REPORT, {"class": "TPV", "mode": 1})
    assert sensor.position().latitude == 50
    send(REPORT)
    assert sensor.position().latitude == 1.5
    monkeypatch.setattr(gps, "MAX_FIX_AGE_S", 0)
    assert sensor.position().latitude == 50


def test_a_synced_position_is_not_used_if_the_sensor_moves_or_the_file_is_bad(scripted, tmp_path):
    fixed = sensor_with(scripted[0], tmp_path, HOME)
    fixed.remember_position(gps.Position(latitude=1, longitude=2))
    assert fixed.position().latitude == 1
    assert sensor_with(scripted[0], tmp_path, HOME | {"mobile": True}).position().latitude == 50
    fixed.position_file.write_text("{")
    assert fixed.position().latitude == 50


def test_sync_gps_fails_with_the_cause(tmp_path):
    with pytest.raises(InvalidInputError, match="BANDWATCH_GPSD"):
        measure(simulated_sensor(), tmp_path, "sync_gps")
    client = Gps(("127.0.0.1", free_port()))
    with pytest.raises(GpsError, match=r"gpsd at 127.0.0.1:\d+ does not answer"):
        measure(sensor_with(client, tmp_path, HOME), tmp_path, "sync_gps", timeout_ms=300)
    client.close()


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("localhost", ("localhost", 2947)),
        ("127.0.0.1:99", ("127.0.0.1", 99)),
        (":99", ("127.0.0.1", 99)),
        ("::1", ("::1", 2947)),
        ("[::1]:99", ("::1", 99)),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize("text", ["localhost:gps", "localhost:0", "localhost:65536"])
def test_bad_addresses(text):
    with pytest.raises(InvalidInputError, match="is not HOST or HOST:PORT"):
        parse_address(text)
