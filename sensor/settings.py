from bandwatch.service.settings import build_settings
from capabilities.options import read_options

BANDWATCH = read_options()
globals().update(
    build_settings(
        BANDWATCH,
        urls="sensor.urls",
        apps=[
            "sensor.pages",
            "sensor.link",
            "scheduler.pages",
            "sensor.live",
            "scheduler",
            "bandwatch.monitoring.pages",
            "bandwatch.monitoring",
        ],
        description="Schedule measurements on an RF spectrum sensor, and fetch them as SigMF.",
    )
)
MONITORING = "sensor.monitoring.ThisSensor"
WSGI_APPLICATION = "sensor.wsgi.application"
