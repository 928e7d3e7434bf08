from bandwatch.service.settings import build_settings
from manager.options import read_options
from manager.storage import storage_settings

BANDWATCH = read_options()
_built = build_settings(
    BANDWATCH,
    urls="manager.urls",
    apps=[
        "manager.pages",
        "manager",
        "scheduler.pages",
        "scheduler",
        "bandwatch.monitoring.pages",
        "bandwatch.monitoring",
    ],
    description="Run campaigns on a fleet of RF spectrum sensors, and fetch what they deliver.",
)
_built["MIDDLEWARE"] = [
    "manager.middleware.bare_replies_to_sensors",
    *_built["MIDDLEWARE"],
    "manager.middleware.SensorInPath",
]
if BANDWATCH.broker_url and BANDWATCH.broker_url.startswith(("redis:", "rediss:")):
    # Logins are counted, and downloads resumed, across all hosts.
    _built["CACHES"]["default"] = {
        "BACKEND": "manager.cache.SharedCache",
        "LOCATION": BANDWATCH.broker_url,
        "OPTIONS": {"socket_timeout": 2, "socket_connect_timeout": 2},
    }
_built["SPECTACULAR_SETTINGS"]["PREPROCESSING_HOOKS"] = ["manager.api.root.own_routes"]
globals().update(_built)

STORAGES = storage_settings(BANDWATCH)
MONITORING = "manager.monitoring.Fleet"
WSGI_APPLICATION = "manager.wsgi.application"
# A browser does not keep cookies apart by port, and a sensor may be on the same host.
SESSION_COOKIE_NAME, CSRF_COOKIE_NAME = "manager_session", "manager_csrf"
