"""`bandwatch health`, for containers' health checks. It is quick, because it starts no Django."""

from argparse import Namespace

from bandwatch.service.supervision import heartbeat
from capabilities.options import read_options


def health(arguments: Namespace) -> int:
    state = heartbeat.health(read_options().folders, arguments.process)
    print(f"The {arguments.process} is {state}.")
    return int(state != "well")
