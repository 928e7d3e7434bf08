"""Hamlib's real rotctld, with its dummy rotator, which turns at 6° a second."""

import socket
import subprocess
import time
from dataclasses import replace

from hardware.definition.steering import on_rotator
from hardware.geometry import Direction
from hardware.rotator import Rotator, RotatorState, Travel
from tests.support.live import eventually
from tests.support.system import free_port, program


class Rotctld:
    def __init__(self, **settings):
        self.address = "127.0.0.1", free_port()
        self.option = "{}:{}".format(*self.address)
        self._command = [program("rotctld", "libhamlib-utils"), "-m", "1", "-T", "127.0.0.1"]
        self._command += ["-t", str(self.address[1])]
        for name, value in settings.items():
            self._command += ["-C", f"{name}={value}"]

    def __enter__(self):
        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        eventually(self._listens, every=0.01)
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(self.address) == 0

    def say(self, command, lines=1):
        with socket.create_connection(self.address) as link, link.makefile("rw") as text:
            text.write(f"{command}\n")
            text.flush()
            return [text.readline().strip() for _ in range(lines)]

    def azimuth(self):
        return float(self.say("p", 2)[0])

    def is_still(self):
        """The dummy works out its position when asked, so one that turns never repeats it."""
        before = self.azimuth()
        time.sleep(0.05)
        return self.azimuth() == before


def steered(sensor, rotator):
    """A simulated sensor whose antenna is on `rotator`."""
    state = rotator.survey()
    sensor.radio.facing = lambda: rotator.state.direction
    definition = on_rotator(sensor.profile.definition, state)
    profile = replace(sensor.profile, definition=definition, rotator=state)
    return replace(sensor, profile=profile, rotator=rotator)


class InstantRotator(Rotator):
    """For whole circles, which would take the real one a minute."""

    def __init__(self, state):
        self.state = state

    def survey(self):
        return self.state

    def turn(self, choose):
        position = azimuth, elevation = choose(self.state.travel, *self.state.position)
        reached = Direction(azimuth=azimuth % 360, elevation=elevation)
        self.state = self.state.model_copy(update={"direction": reached, "position": position})
        return reached


def on_instant(sensor, azimuth=(0, 360), elevation=(0, 90)):
    travel, north = Travel(azimuth=azimuth, elevation=elevation), Direction(azimuth=0, elevation=0)
    return steered(sensor, InstantRotator(RotatorState(travel=travel, direction=north)))
