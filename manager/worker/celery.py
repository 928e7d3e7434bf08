"""The manager's Celery app."""

import os

from celery import Celery

from bandwatch.service.supervision import worker

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "manager.settings")
app = Celery("bandwatch", include=["manager.worker.tasks", "bandwatch.monitoring.notices.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


def run_worker() -> None:
    from manager.worker.dispatch import QUEUE, dispatch_forever

    worker.run_worker(app, [QUEUE], dispatch_forever)
