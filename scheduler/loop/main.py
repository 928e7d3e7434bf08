"""Run the scheduler until it is told to stop."""

import contextlib
import gc
import signal
from functools import partial

from django.db import connection

from bandwatch.service.supervision import heartbeat
from capabilities import current
from capabilities.hardware_state import publish_state, starting_state
from scheduler.loop.lock import lock_database, lock_home
from scheduler.loop.reporter import Reporter
from scheduler.loop.scheduler import Scheduler
from scheduler.loop.write_lock import begin_eagerly
from scheduler.radio.live.audience import Audience
from scheduler.radio.live.line import answering
from scheduler.radio.process import RadioProcess


def run_scheduler() -> None:
    options, home = current.options(), current.home()
    with lock_home(home):
        lock_database()
        audience = Audience(partial(heartbeat.wake, home, "scheduler"))
        radio = RadioProcess(
            options,
            starting_state(home, options.radio),
            partial(publish_state, home),
            audience.show,
        )
        publish_state(home, radio.state)
        with (
            heartbeat.Heartbeat(home, "scheduler", watchdog=True) as here,
            contextlib.closing(radio),
            answering(home, audience),
        ):
            scheduler = Scheduler(radio, here, Reporter(home), audience=audience)

            def stop(*_: object) -> None:
                scheduler.stop()
                heartbeat.wake(home, "scheduler")

            signal.signal(signal.SIGTERM, stop)
            signal.signal(signal.SIGINT, stop)
            # A pass of the collector over all of Django would make a task late.
            gc.freeze()
            with connection.execute_wrapper(begin_eagerly):
                scheduler.run()
