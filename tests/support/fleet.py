"""A manager in real processes, and a light stand-in for a sensor that speaks the real protocol."""

import contextlib
import functools
import hashlib
import secrets
import sqlite3
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from actions.recording.writer import pair_paths
from bandwatch import protocol
from capabilities.catalogue import describe_capabilities
from capabilities.configuration import ConfigurationSource
from capabilities.current import Snapshot
from capabilities.hardware_state import HardwareState
from capabilities.home import Home
from hardware.radios.simulated import INFO
from hardware.radios.spec import parse_spec
from scheduler.storage import spectra
from tests.support.live import Api, LiveSensor
from tests.support.measuring import measure, simulated_sensor

MANAGER = [sys.executable, "-m", "manager.cli"]
SWEEP = {"frequency_start": 430e6, "frequency_stop": 440e6}


class ManagerApi(Api):
    """Shorthand for a manager's routes. A subclass sets `http` and `url`."""

    def post(self, path, **body):
        reply = self.http.post(path, json=body)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def invite(self, name, *tags):
        return self.post("invitations/", name=name, tags=tags)["code"]

    def held(self, sensor, path, **query):
        return self.get(f"{self.url}/sensors/{sensor}/api/v1/{path}", **query)

    def results_of(self, sensor, entry):
        return self.held(sensor, f"tasks/completed/{entry}/", limit=1000, metadata="false")[
            "results"
        ]

    def state(self, campaign, sensor, **query):
        states = self.get(f"campaigns/{campaign}/", **query)["states"]
        return next(each for each in states if each["sensor"] == sensor)


class LiveManager(LiveSensor, ManagerApi):
    def __init__(self, home, *words, **options):
        super().__init__(home, *words, command=MANAGER, **{"poll_seconds": 0.2} | options)

    def back_up(self):
        """Gives a function that restores its SQLite database, while it runs."""
        path, copy = self.home / "db.sqlite3", self.home / f"backup-{secrets.token_hex(4)}"

        def transfer(source, target):
            with (
                contextlib.closing(sqlite3.connect(source)) as a,
                contextlib.closing(sqlite3.connect(target, 30)) as b,
            ):
                a.backup(b)

        transfer(path, copy)
        return lambda: transfer(copy, path)


@functools.cache
def description():
    """Of a new sensor with the simulated radio."""
    with tempfile.TemporaryDirectory() as folder:
        (home := Home(Path(folder))).prepare()
        configuration = ConfigurationSource(home, parse_spec("driver=simulated")).current()
        sensor = Snapshot(configuration, HardwareState(spec="driver=simulated", radio=INFO))
        values = {name: dict(action.values) for name, action in configuration.actions.items()}
        return protocol.Description(
            capabilities=describe_capabilities(sensor), action_values=values
        )


@functools.cache
def recorded(action="swept_tuned", power_dbm=-70, **values):
    sensor = simulated_sensor(emitters=[{"frequency": 433.92e6, "power_dbm": power_dbm}])
    return files_of(sensor, action, **values)


def files_of(sensor, action, **values):
    """The files of one real recording, as a parcel has them, and its samples if it is of IQ."""
    with tempfile.TemporaryDirectory() as folder:
        (recording,) = measure(sensor, Path(folder), action, **values or SWEEP).recordings
        data, meta = pair_paths(Path(folder), "test", 1)
        files = {"description": recording.to_json().encode(), "metadata": meta.read_bytes()}
        if recording.content.iq:
            return files | {
                "spectrum": spectra.detect(data, recording).tobytes()
            }, data.read_bytes()
        return files | {"data": data.read_bytes()}, None


class StandIn:
    """`send` takes a route, a body or None, and headers. It gives an httpx or a Django response."""

    def __init__(self, send, code, capabilities=None):
        self._send, self.credential = send, secrets.token_urlsafe(24)
        self.delivered, self.outcomes, self.stamp, self.tasks = {}, {}, "", {}
        # Outside the tests Django is not set up, and a real sensor has to supply them.
        own = protocol.Description(capabilities=capabilities) if capabilities else description()
        self.joining = protocol.Joining(code=code, credential=self.credential, description=own)

    def request(self, route, body=None):
        headers = {"Authorization": f"{protocol.SCHEME} {self.credential}"}
        return self._send(
            f"/{protocol.PREFIX}{route}", None if body is None else protocol.compress(body), headers
        )

    def ask(self, route, kind, body=None):
        reply = self.request(route, body)
        assert reply.status_code == 200, (reply.status_code, reply.content)
        return kind.model_validate_json(protocol.expand(reply.content, protocol.MAX_MESSAGE_BYTES))

    def join(self):
        self.name, self.identifier = vars(self.ask("join", protocol.Welcome, self.joining)).values()
        return self

    def has_news(self):
        return self.request(f"news?s={self.stamp}").status_code != 204

    def report(self, **fields):
        """It takes up every order, and says so in its next report."""
        entries = [
            protocol.EntryReport(
                name=name,
                revision=revision,
                is_active=True,
                delivered=self.delivered.get(name, protocol.Mark()),
                tasks=self.tasks.get(name, 0),
            )
            for name, revision in self.outcomes.items()
        ]
        usual = {
            "version": "1.2.0",
            "status": {"healthy": True},
            "description_digest": "",
            "entries": entries,
        }
        orders = self.ask(
            "report", protocol.Orders, protocol.Report(stamp=self.stamp, **usual | fields)
        )
        self.stamp = orders.stamp
        self.outcomes = {each.name: each.revision for each in orders.orders if each.fields}
        return orders

    def result(self, entry, files=None, time=None, **changes):
        """The next one of that entry, as an item and its files."""
        self.tasks[entry] = task_id = self.tasks.get(entry, 0) + 1
        files, time = files or recorded()[0], time or datetime.now(UTC)
        record = protocol.ResultRecord(
            action="swept_tuned",
            status="success",
            scheduled=time,
            started=time,
            finished=time + timedelta(seconds=0.2),
            seconds=0.2,
            recordings=[
                protocol.RecordingRecord(**{name: len(each) for name, each in files.items()})
            ],
        ).model_dump(mode="json")
        mark = protocol.Mark(task_id=task_id, uid=secrets.token_hex(10))
        return protocol.Item(
            mark=mark, size=sum(map(len, files.values())), record=record | changes
        ), list(files.values())

    def pack(self, entry, *results):
        after = self.delivered.get(entry, protocol.Mark())
        parcel = protocol.Parcel(entry=entry, after=after, items=[item for item, _ in results])
        return protocol.pack(parcel, [file for _, files in results for file in files])

    @staticmethod
    def route_of(packed):
        return f"parcels/{hashlib.sha256(packed).hexdigest()}?size={len(packed)}"

    def deliver(self, entry, *results):
        results = results or [self.result(entry)]
        progress = self.send(self.pack(entry, *results))
        self.delivered[entry] = results[-1][0].mark
        return progress

    def send(self, packed):
        progress = self.ask(self.route_of(packed), protocol.Progress, packed)
        if progress.stamp.partition(".")[0] == self.stamp.partition(".")[0]:
            self.stamp = progress.stamp
        return progress
