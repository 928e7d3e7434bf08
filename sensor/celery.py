"""The sensor's Celery app."""

import os
import threading
from functools import partial

from celery import Celery

from bandwatch.service.supervision import worker

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sensor.settings")
app = Celery("bandwatch", include=["scheduler.worker.tasks", "bandwatch.monitoring.notices.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


def run_worker() -> None:
    from scheduler.worker.dispatch import CALLBACK_QUEUE, dispatch_forever, storage_queue
    from sensor.link.thread import keep_in_touch

    woken = threading.Event()
    threads = (partial(dispatch_forever, woken), partial(keep_in_touch, woken))
    worker.run_worker(app, [CALLBACK_QUEUE, storage_queue()], *threads)
