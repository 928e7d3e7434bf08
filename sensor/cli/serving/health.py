"""`bandwatch health`, for containers' health checks. It is quick, because it starts no Django."""

from argparse import Namespace

from capabilities.options import read_options
from scheduler.loop import heartbeat


def health(arguments: Namespace) -> int:
    state = heartbeat.health(read_options().folders, arguments.process)
    print(f"The {arguments.process} is {state}.")
    return int(state != "well")
