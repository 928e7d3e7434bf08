"""An antenna rotator, through Hamlib's rotctld."""

import contextlib
import math
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import TextIO

from bandwatch.documents.model import Frozen
from hardware.addresses import Address
from hardware.errors import CancelledError, RotatorError
from hardware.geometry import Direction, turn_between
from hardware.radios.interface import Range

# Longer than Hamlib's own retries on a serial line usually take.
TIMEOUT_S = 3.0
POLL_S = 0.1
DEFAULT_SPEED, DEFAULT_TOLERANCE = 6.0, 3.0
# Off its target, a rotator has arrived once it has come no nearer for this long.
SETTLE_S = 1.0
# Some take this long to release a brake and to start.
START_S = 3.0
_ON_TARGET = 0.05
# It is stuck if it moves less than this, which is more than a potentiometer flickers, in that time.
STUCK_DEGREES, STUCK_S = 1.5, 8.0
_MAX_LINE, _MAX_EXTRA_LINES = 200, 50
# Hamlib's error codes.
_REFUSALS = {"-1": "out of range", "-5": "its controller is silent", "-6": "its port has failed"}


class Travel(Frozen):
    """On the rotator's own scale, where an azimuth may be negative or go past 360°."""

    azimuth: Range
    elevation: Range | None = None


class RotatorState(Frozen):
    # Kept while the rotator is away, so that entries can still be checked against it.
    travel: Travel | None = None
    direction: Direction | None = None
    # Azimuth and elevation on its own scale, which tells how far it is from its end stops.
    position: tuple[float, float] = (0, 0)
    fault: str | None = None
    # In degrees a second, for estimates.
    speed: float = DEFAULT_SPEED


class _Link:
    """One connection, in rotctld's default protocol: a line out, and a value to a line back."""

    def __init__(self, lines: TextIO) -> None:
        self._lines = lines

    def _ask(self, command: str) -> str:
        self._lines.write(f"{command}\n")
        self._lines.flush()
        word, _, code = (line := self._read()).partition(" ")
        if word == "RPRT" and code != "0":
            cause = _REFUSALS.get(code, f"Hamlib's error {code}")
            raise RotatorError(f"the rotator refused '{command}': {cause}")
        return line

    def _read(self) -> str:
        if not (line := self._lines.readline(_MAX_LINE)):
            raise ConnectionError("it closed the connection")
        return line.strip()

    def travel(self) -> Travel:
        """Version 0 has the model and four bare numbers. Version 1 has `key=value` until `done`."""
        version = int(self._ask("\\dump_state"))
        self._read()
        min_az, max_az, min_el, max_el = (_angle(self._read()) for _ in range(4))
        rest: list[str] = []
        while version and len(rest) < _MAX_EXTRA_LINES and (line := self._read()) != "done":
            rest.append(line)
        tilts = min_el < max_el and "rot_type=Az" not in rest
        return Travel(
            # Hamlib turns such a rotator's angles round for us, but not its limits.
            azimuth=Range(0, 360) if "south_zero=1" in rest else Range(min_az, max_az),
            elevation=Range(min_el, max_el) if tilts else None,
        )

    def position(self) -> tuple[float, float]:
        return _angle(self._ask("p")), _angle(self._read())

    def move(self, azimuth: float, elevation: float) -> None:
        self._ask(f"P {azimuth:.2f} {elevation:.2f}")

    def stop(self) -> None:
        self._ask("S")


def _angle(line: str) -> float:
    if not math.isfinite(degrees := float(line.rpartition("=")[2].replace(",", "."))):
        raise ValueError(line)
    return degrees


class Rotator:
    """Each call has a connection of its own, so threads may share it and rotctld may restart."""

    def __init__(
        self,
        address: Address,
        speed: float | None = None,
        tolerance: float | None = None,
        cancelled: threading.Event | None = None,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self._address = address
        self._tolerance = tolerance or DEFAULT_TOLERANCE
        self._cancelled = cancelled or threading.Event()
        self._now = now
        # So that a slow survey cannot overwrite the direction that a turn has just reached.
        self._reading = threading.Lock()
        # As last seen.
        self.state = RotatorState(speed=speed or DEFAULT_SPEED)

    def survey(self) -> RotatorState:
        with contextlib.suppress(RotatorError), self._connected() as link:
            self._look(link, link.travel())
        return self.state

    def turn(self, choose: Callable[[Travel, float, float], tuple[float, float]]) -> Direction:
        """Go where `choose` says, given the travel and the position, and return once it is there.

        The rotator is stopped if anything cuts that short.
        """
        with self._connected() as link:
            travel = link.travel()
            target = choose(travel, *self._look(link, travel))
            try:
                link.move(*target)
                position = self._await(link, travel, target)
                if abs(position[0] - target[0]) + abs(position[1] - target[1]) > _ON_TARGET:
                    # It is near enough, but its controller may yet move it during the capture.
                    with contextlib.suppress(RotatorError):
                        link.stop()
                    position = self._look(link, travel)
                return _direction(travel, *position)
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        """As far as it can be reached."""
        with contextlib.suppress(RotatorError), self._connected() as link:
            link.stop()
            self._look(link, link.travel())

    def _await(
        self, link: _Link, travel: Travel, target: tuple[float, float]
    ) -> tuple[float, float]:
        def apart(one: tuple[float, float], other: tuple[float, float]) -> float:
            tilt = abs(one[1] - other[1]) if travel.elevation else 0
            return max(abs(turn_between(one[0], other[0])), tilt)

        began = moved_at = nearer_at = self._now()
        anchor, least = self._look(link, travel), math.inf
        # Four whole turns, for one that hunts for ever.
        longest_s = STUCK_S + 4 * 360 / self.state.speed
        while not self._cancelled.wait(POLL_S):
            position, now = self._look(link, travel), self._now()
            error = apart(position, target)
            if apart(position, anchor) > STUCK_DEGREES:
                anchor, moved_at, least = position, now, math.inf
            has_started = moved_at > began or now - began > START_S
            has_settled = has_started and now - nearer_at > SETTLE_S
            if error < least - _ON_TARGET / 2:
                least, nearer_at = error, now
            elif error <= _ON_TARGET or (error <= self._tolerance and has_settled):
                return position
            if (now - moved_at > STUCK_S and error > self._tolerance) or now - began > longest_s:
                raise RotatorError(
                    f"the rotator is stuck at {_direction(travel, *position)}, "
                    f"on its way to {_direction(travel, *target)}"
                )
        raise CancelledError("cancelled")

    def _look(self, link: _Link, travel: Travel) -> tuple[float, float]:
        with self._reading:
            position = link.position()
            seen = _direction(travel, *position)
            self.state = RotatorState(
                travel=travel, direction=seen, position=position, speed=self.state.speed
            )
        return position

    @contextlib.contextmanager
    def _connected(self) -> Iterator[_Link]:
        name = "rotctld at {}:{}".format(*self._address)
        try:
            with (
                socket.create_connection(self._address, TIMEOUT_S) as connection,
                connection.makefile("rw", encoding="ascii", errors="replace") as lines,
            ):
                yield _Link(lines)
        except (OSError, UnicodeError) as error:
            raise self._lose(f"the rotator is away: {name} does not answer ({error})") from error
        except ValueError as error:
            raise self._lose(f"the rotator is away: {name} does not answer as one") from error
        except RotatorError as error:
            self._lose(str(error))
            raise

    def _lose(self, fault: str) -> RotatorError:
        self.state = self.state.model_copy(update={"direction": None, "fault": fault})
        return RotatorError(fault)


def _direction(travel: Travel, azimuth: float, elevation: float) -> Direction:
    if travel.elevation and elevation > 90:
        # Tipped over backwards.
        azimuth, elevation = azimuth + 180, 180 - elevation
    tilt = round(elevation, 2) if travel.elevation else None
    return Direction(azimuth=round(azimuth % 360, 2) % 360, elevation=tilt)
