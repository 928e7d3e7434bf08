"""Models can be imported only once Django has started, hence the imports inside functions."""

import os
import socket
from argparse import Namespace
from datetime import timedelta

from django.db import connections
from django.utils import timezone

from bandwatch.documents.errors import InvalidInputError, SensorError
from bandwatch.service import administration
from bandwatch.service.options import PREFIX
from bandwatch.service.startup import exclusively, start_process
from bandwatch.service.supervision import heartbeat
from bandwatch.service.supervision.listening import listen, url_of
from bandwatch.service.supervision.probe import WebProbe
from bandwatch.service.supervision.supervisor import Child, supervise
from bandwatch.service.wrong_home import check_home
from manager.options import ManagerOptions, read_options

# For the processes of a `serve` that was killed to end.
HANDOVER_S = 2.0
# So that a newcomer sees each change take effect.
DEMO_POLL_S = 4


def _start(process: str, *, upgrade: bool = True) -> ManagerOptions:
    return start_process(process, ManagerOptions, "manager.settings", upgrade=upgrade)


def _announce_admin(options: ManagerOptions) -> None:
    from bandwatch.service.accounts import first_admin

    with exclusively(options):
        first_admin.announce_admin()


def serve(arguments: Namespace) -> None:
    options = read_options()
    if options.demo and "poll_seconds" not in options.model_fields_set:
        os.environ[f"{PREFIX}POLL_SECONDS"] = str(DEMO_POLL_S)
        options = read_options()
    options.folders.prepare()
    with options.folders.lock("serve", HANDOVER_S) as ours:
        if not ours:
            raise SensorError(f"another manager is already running in {options.home}")
        with listen(options.bind) as listener:
            _announce_admin(_start("serve"))
            announcement = (
                f"The Bandwatch manager is running at {url_of(listener)}\n"
                f"Its home is {options.home}. Ctrl-C stops it."
            )
            sensors = []
            if options.demo:
                from manager.cli import demo, demo_sensors

                folder = demo.prepare(options)
                sensors = demo_sensors.children(folder, url_of(listener))
                announcement += (
                    "\nThree simulated sensors will be measuring within about a minute. "
                    f"Their own addresses and passwords are in {folder}/*.log."
                )
            supervise([*_children(options, listener), *sensors], options, announcement)


def _children(options: ManagerOptions, listener: socket.socket) -> list[Child]:
    from bandwatch.service.http.server import run_server
    from manager.worker.celery import run_worker

    connections.close_all()
    return [
        Child("worker", run_worker),
        Child(
            "web",
            lambda: run_server(options, listener.fileno()),
            keeps=listener.fileno(),
            probe=WebProbe(listener),
        ),
    ]


def web(arguments: Namespace) -> None:
    options = _start("web")
    from bandwatch.service.http.server import run_server

    _announce_admin(options)
    run_server(options)


def worker(arguments: Namespace) -> None:
    _start("worker")
    from manager.worker.celery import run_worker

    run_worker()


def health(arguments: Namespace) -> int:
    state = heartbeat.health(read_options().folders, "worker")
    print(f"The worker is {state}.")
    return int(state != "well")


def invite(arguments: Namespace) -> None:
    check_home(read_options())
    _start("invite")
    from manager import register
    from manager.api.sensors import InvitationSerializer

    given = {"name": arguments.name, "tags": arguments.tag} | (
        {} if arguments.hours is None else {"hours": arguments.hours}
    )
    if not (form := InvitationSerializer(data=given)).is_valid():
        field, causes = next(iter(form.errors.items()))
        raise InvalidInputError.about(
            field, str(next(iter(causes.values()))[0] if isinstance(causes, dict) else causes[0])
        )
    name, tags, hours = (form.validated_data[key] for key in ("name", "tags", "hours"))
    print(register.invite(name, tags, timezone.now() + timedelta(hours=hours), "command line"))


def token(arguments: Namespace) -> None:
    check_home(read_options())
    administration.print_token(_start("token"), arguments.user)


def manage(arguments: Namespace) -> None:
    administration.manage(arguments.words, _start)
