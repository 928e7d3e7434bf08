"""Position and time from gpsd, over its JSON protocol."""

import contextlib
import json
import logging
import socket
import threading
import time
from datetime import datetime
from typing import Any

from bandwatch.documents.model import Frozen
from bandwatch.documents.quantities import Time
from hardware.addresses import Address, split_address
from hardware.errors import GpsError

log = logging.getLogger(__name__)

GPSD_PORT = 2947
# Receivers report at least once a second, so an older fix means that the signal was lost.
MAX_FIX_AGE_S = 5.0
RECONNECT_S = 2.0
# gpsd says nothing while it has no receiver, and neither does a dead connection.
SILENCE_S = 30.0
_WATCH = b'?WATCH={"enable":true,"json":true,"nmea":true};\n'
_FIX_2D, _FIX_3D = 2, 3


class Position(Frozen):
    latitude: float
    longitude: float
    # Metres above mean sea level.
    altitude: float | None = None
    # Metres above the WGS 84 ellipsoid, which is up to 106 m from sea level.
    ellipsoid_height: float | None = None
    speed: float | None = None
    bearing: float | None = None
    description: str | None = None
    nmea: str | None = None
    # Set only for a position from GPS.
    fixed_at: Time | None = None


class Fix(Frozen):
    position: Position
    # The host's clock minus GPS time, including the receiver's delay in reporting.
    clock_offset_s: float
    # On the monotonic clock.
    received: float


def parse_address(text: str) -> Address:
    return split_address(text, "gpsd", GPSD_PORT)


class Gps:
    """Follows gpsd from a thread, so that a capture never waits for a position."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._fix: Fix | None = None
        self._nmea: str | None = None
        self._fault = "gpsd has no fix"
        self._arrived = threading.Event()
        self._closed = threading.Event()
        threading.Thread(target=self._follow, name="gpsd", daemon=True).start()

    def current(self) -> Position | None:
        fix = self._fix
        return fix.position if fix and time.monotonic() - fix.received < MAX_FIX_AGE_S else None

    def next_fix(self, timeout_s: float) -> Fix:
        self._arrived.clear()
        if not self._arrived.wait(timeout_s) or (fix := self._fix) is None:
            raise GpsError(f"no position within {timeout_s:g} s: {self._fault}")
        return fix

    def close(self) -> None:
        self._closed.set()

    def _follow(self) -> None:
        while not self._closed.is_set():
            try:
                self._listen()
            except (OSError, UnicodeError) as error:
                self._fault = "gpsd at {}:{} does not answer ({})".format(*self._address, error)
            self._closed.wait(RECONNECT_S)

    def _listen(self) -> None:
        with (
            socket.create_connection(self._address, timeout=SILENCE_S) as connection,
            connection.makefile(encoding="ascii", errors="replace") as lines,
            contextlib.suppress(TimeoutError),
        ):
            connection.sendall(_WATCH)
            self._fault, self._nmea = "gpsd has no fix", None
            while not self._closed.is_set() and (line := lines.readline(2**16)):
                self._take(line.strip())

    def _take(self, line: str) -> None:
        if line.startswith("$") and line[3:6] == "GGA":
            self._nmea = line
        elif line.startswith("{"):
            try:
                if (report := json.loads(line)).get("class") == "TPV":
                    self._take_report(report)
            except (ValueError, TypeError):
                log.warning("gpsd sent a report that cannot be read: %.200s", line)

    def _take_report(self, report: dict[str, Any]) -> None:
        if report.get("mode", 0) < _FIX_2D:
            self._fix = None
        elif {"lat", "lon", "time"} <= report.keys():
            fixed_at = datetime.fromisoformat(report["time"])
            # Before gpsd 3.20 there was only `alt`.
            heights = report if report["mode"] >= _FIX_3D else {}
            self._fix = Fix(
                position=Position(
                    latitude=report["lat"],
                    longitude=report["lon"],
                    altitude=heights.get("altMSL", heights.get("alt")),
                    ellipsoid_height=heights.get("altHAE"),
                    speed=report.get("speed"),
                    bearing=report.get("track"),
                    nmea=self._nmea,
                    fixed_at=fixed_at,
                ),
                clock_offset_s=time.time() - fixed_at.timestamp(),
                received=time.monotonic(),
            )
            self._arrived.set()
