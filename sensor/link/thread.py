"""The thread that keeps the link, for as long as the worker runs."""

import contextlib
import logging
import threading
import time

from django.db import connection

from bandwatch.service.database import release_connection
from bandwatch.service.supervision import heartbeat
from capabilities import current
from sensor.link.models import Link

log = logging.getLogger(__name__)

# Without a wake-up, and after a fault of our own.
IDLE_S, FAULT_S = 30.0, 5.0
# Results that follow each other closely share a parcel.
GATHER_S = 0.3


def keep_in_touch(woken: threading.Event) -> None:
    """Only beside the scheduler, where the recordings are, and in one worker at a time."""
    fault = ""
    while True:
        try:
            is_beside = heartbeat.health(current.home(), "scheduler") != "absent"
            if is_linked := Link.objects.exists():
                with current.home().lock("link") as ours:
                    if ours and is_beside:
                        _run(woken)
            release_connection()
            _rest(woken, FAULT_S / 5 if is_linked else IDLE_S)
        except Exception as error:
            connection.close()
            if fault != (fault := repr(error)):
                log.exception("The link to the manager has to wait")
            time.sleep(FAULT_S)


def wake() -> None:
    """From any process."""
    heartbeat.wake(current.home(), "worker")


def _run(woken: threading.Event) -> None:
    # Only now, since it brings in the whole API, which a sensor without a manager is spared.
    from sensor.link.session import Session

    if (link := Link.objects.first()) is None:
        return
    session = Session(link)
    with contextlib.closing(session.line):
        while (link := Link.objects.first()) and session.follow(link):
            if wait_s := session.step():
                release_connection()
                _rest(woken, min(wait_s, IDLE_S))


def _rest(woken: threading.Event, seconds: float) -> None:
    if woken.wait(seconds):
        time.sleep(GATHER_S)
        woken.clear()
