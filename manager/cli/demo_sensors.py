"""The demonstration's sensors: real processes with simulated radios, round the Øresund."""

import functools
import io
import json
import os
import signal
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from django.db import connections
from django.utils import timezone
from ruamel.yaml import YAML

from bandwatch.documents.errors import SensorError
from bandwatch.documents.files import write_atomically
from bandwatch.service.options import PREFIX
from bandwatch.service.supervision.processes import die_with_parent
from bandwatch.service.supervision.supervisor import Child
from manager import register

TAG = "demo"
_SENSOR = [sys.executable, "-m", "sensor.cli"]
# From here, nobody's own `sensor.py` is taken for ours.
_PACKAGES = Path(__file__).parents[2]


class Place(NamedTuple):
    name: str
    description: str
    latitude: float
    longitude: float
    tag: str


class Emitter(NamedTuple):
    name: str
    frequency: float
    bandwidth: float
    # At each of the places.
    powers_dbm: tuple[int, int, int]
    timing: dict[str, float] = {}


PLACES = (
    Place("copenhagen", "Harbour mast, Copenhagen", 55.6905, 12.5990, "denmark"),
    Place("helsingborg", "Water tower, Helsingborg", 56.0465, 12.7150, "sweden"),
    Place("malmo", "Rooftop, Malmö", 55.5950, 13.0130, "sweden"),
)
LISTED = (
    Emitter("Capital FM", 90.8e6, 180e3, (-54, -76, -66)),
    Emitter("Sound Radio", 93.9e6, 180e3, (-68, -65, -70)),
    Emitter("North Coast", 96.5e6, 180e3, (-80, -56, -85)),
    Emitter("City Beat", 100.6e6, 180e3, (-71, -83, -57)),
    Emitter("Classic", 104.4e6, 180e3, (-62, -79, -73)),
    Emitter("Telemetry link", 433.3e6, 20e3, (-72, -88, -82)),
    Emitter("Weather buoy", 433.92e6, 40e3, (-76, -67, -79)),
)
# For the watch to catch. It stays off long enough for an alert to close.
INTERFERER = Emitter(
    "Interferer",
    434.65e6,
    60e3,
    (-75, -84, -63),
    {"on_ms": 60_000, "period_ms": 100_000, "rise_ms": 1},
)


def scene_at(place: Place) -> dict[str, Any]:
    index = PLACES.index(place)
    emitters = [
        {"name": name, "frequency": hertz, "bandwidth": width, "power_dbm": powers[index], **timing}
        for name, hertz, width, powers, timing in (*LISTED, INTERFERER)
    ]
    return {
        "preselector": {"gain": 20, "noise_figure": 3},
        "receiver": {"noise_figure": 8},
        "emitters": emitters,
    }


def children(folder: Path, url: str) -> list[Child]:
    """A sensor belongs to one address, so with another port they get other homes."""
    homes = folder / f"port-{url.rstrip('/').rpartition(':')[2]}"
    return [
        Child(
            f"sensor-{place.name}",
            functools.partial(_run, place, homes / place.name, folder, url),
            last_word=signal.SIGTERM,
        )
        for place in PLACES
    ]


def _run(place: Place, home: Path, folder: Path, url: str) -> None:
    """In a fork of the manager, which becomes the sensor."""
    log_path, joined = folder / f"{place.name}.log", folder / f"{place.name}.joined"
    environment = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
    environment |= {
        f"{PREFIX}HOME": str(home),
        f"{PREFIX}BIND": "127.0.0.1:0",
        f"{PREFIX}RETENTION_MB": "200",
    }
    os.chdir(_PACKAGES)
    # It has the sensor's password.
    log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
    if not (home.exists() and joined.exists() and joined.read_text() == url):
        _configure(place, home / "configs")
        expires = timezone.now() + timedelta(hours=1)
        code = register.invite(place.name, [TAG, place.tag], expires, "the demonstration")
        connections.close_all()
        # The address is this host's own, whichever interface it is on.
        for words in (["setup"], ["join", url, code, "--insecure"]):
            if _call(words, environment, log):
                raise SensorError(f"{place.name} could not join; see {log_path}")
        write_atomically(joined, url.encode())
    for stream in (sys.stdout, sys.stderr):
        os.dup2(log, stream.fileno())
    os.execve(sys.executable, [*_SENSOR, "serve"], environment)


def _call(words: list[str], environment: dict[str, str], log: int) -> int:
    return subprocess.call(
        [*_SENSOR, *words],
        env=environment,
        stdout=log,
        stderr=log,
        preexec_fn=lambda: die_with_parent(signal.SIGTERM),
    )


def _configure(place: Place, configs: Path) -> None:
    location = {key: getattr(place, key) for key in ("description", "latitude", "longitude")}
    definition = {
        "sensor_spec": {"id": place.name, "model": "Bandwatch sensor"},
        "location": location,
    }
    YAML().dump(scene_at(place), scene := io.BytesIO())
    files = {
        "sensor_definition.json": json.dumps(definition, indent=2).encode(),
        "simulated/scene.yml": scene.getvalue(),
    }
    for name, content in files.items():
        write_atomically(configs / name, content, replace=False)
