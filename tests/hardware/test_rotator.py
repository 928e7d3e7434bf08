import itertools
import socketserver
import threading
from contextlib import contextmanager

import pytest

from hardware.addresses import rotctld_address
from hardware.errors import CancelledError, RotatorError
from hardware.geometry import Direction
from hardware.rotator import Rotator, Travel
from tests.support.rotctld import Rotctld


def to(azimuth, elevation=0):
    return lambda *_: (azimuth, elevation)


def hurried():
    """A clock that gains a second whenever it is read."""
    return itertools.count().__next__


@contextmanager
def scripted(replies):
    """Answers as other versions and other rotators do."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                self.wfile.write(replies.get(line.split()[0].decode(), "RPRT 0\n").encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server.server_address
        finally:
            server.shutdown()


def test_an_address_has_rotctlds_port_by_default():
    assert rotctld_address("mast.example") == ("mast.example", 4533)


def test_it_reads_the_limits_and_returns_once_it_has_arrived():
    with Rotctld(max_az=200, max_el=45) as server:
        rotator = Rotator(server.address)
        assert rotator.survey().travel == Travel(azimuth=(-180, 200), elevation=(0, 45))
        assert rotator.turn(to(-1.5, 1)) == Direction(azimuth=358.5, elevation=1)
        assert server.azimuth() == rotator.state.position[0] == -1.5
        with pytest.raises(RotatorError, match=r"refused 'P 201\.00 0\.00': out of range"):
            rotator.turn(to(201))


def test_one_that_stops_on_the_way_is_stuck():
    with Rotctld() as server:
        clock = hurried()

        def jamming():
            server.say("S")
            return 3 * clock()

        with pytest.raises(RotatorError, match=r"stuck at azimuth .* on its way to azimuth 90°"):
            Rotator(server.address, now=jamming).turn(to(90))


def test_cancelling_stops_it():
    with Rotctld() as server:
        cancelled = threading.Event()
        rotator = Rotator(server.address, cancelled=cancelled, now=lambda: cancelled.set() or 0)
        with pytest.raises(CancelledError):
            rotator.turn(to(90))
        assert server.is_still()
        assert rotator.state.direction.azimuth == server.azimuth()


def test_one_that_is_away_keeps_its_limits_and_loses_its_direction():
    server = Rotctld()
    rotator = Rotator(server.address)
    with server:
        before = rotator.survey()
    with pytest.raises(RotatorError, match="is away"):
        rotator.turn(to(1))
    assert (rotator.state.travel, rotator.state.direction) == (before.travel, None)
    with server:
        assert rotator.survey() == before


def test_an_old_daemon_whose_rotator_stops_short_and_does_not_tilt():
    replies = {"\\dump_state": "0\n601\n0.0\n450.0\n0.0\n0.0\n", "p": "88.000000\n0.000000\n"}
    with scripted(replies) as address:
        assert Rotator(address, now=hurried()).turn(to(90)) == Direction(azimuth=88)


class Controller(dict):
    """Replies whose position is the next of `azimuths`, and that note what was asked."""

    def __init__(self, *azimuths):
        super().__init__({"\\dump_state": "0\n601\n0\n360\n0\n0\n"})
        self.azimuths, self.asked = itertools.chain(azimuths, itertools.repeat(azimuths[-1])), []

    def get(self, command, otherwise):
        self.asked.append(command)
        return f"{next(self.azimuths)}\n0\n" if command == "p" else super().get(command, otherwise)


def test_one_that_is_slow_to_start_has_not_arrived_before_it_sets_off():
    # Its end stop lies between, so these two degrees are a whole turn.
    with scripted(Controller(0, 0, 0, 0, 0, 100, 250, 358)) as address:
        assert Rotator(address, now=hurried()).turn(to(358)) == Direction(azimuth=358)


def test_one_that_rests_off_its_target_is_stopped_there():
    with scripted(controller := Controller(88)) as address:
        assert Rotator(address, now=hurried()).turn(to(90)) == Direction(azimuth=88)
    assert "S" in controller.asked


@pytest.mark.parametrize(
    ("replies", "fault"),
    [
        ({"\\dump_state": "HTTP/1.1 400 Bad Request\n"}, "does not answer as one"),
        ({"\\dump_state": "0\n1\n0\n360\n0\n90\n", "p": "RPRT -5\n"}, "controller is silent"),
        ({"\\dump_state": "0\n1\n0\n360\n0\n90\n", "p": "nan\n0\n"}, "does not answer as one"),
    ],
)
def test_what_is_no_working_rotator_is_a_fault(replies, fault):
    with scripted(replies) as address:
        assert fault in Rotator(address).survey().fault
