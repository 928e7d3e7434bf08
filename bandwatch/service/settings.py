"""Django's and Celery's settings, derived from the options. Nothing here touches the disk."""

import functools
from typing import Any

import environ
from django.utils.functional import lazy

from bandwatch.documents import tables
from bandwatch.service.options import ServiceOptions
from bandwatch.version import VERSION

Settings = dict[str, Any]

_APPS = [
    "bandwatch.service.frame",
    "bandwatch.service.accounts",
    "bandwatch.service.audit",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
_MIDDLEWARE = [
    "bandwatch.service.http.middleware.trust_only_the_proxy",
    "django.middleware.security.SecurityMiddleware",
    "bandwatch.service.http.middleware.content_security_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "bandwatch.service.http.middleware.Compress",
    "bandwatch.service.http.middleware.any_spelling",
    "bandwatch.service.http.near_misses.mend_near_misses",
    "bandwatch.service.http.middleware.limit_body",
    "bandwatch.service.http.middleware.room_on_a_full_disk",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
_TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
            ]
        },
    }
]
_SQLITE = {
    # A task changes a few bytes in each of twenty pages, so a new database has small ones. With a
    # log, readers never block the scheduler. A commit survives a power cut.
    "init_command": "PRAGMA page_size=2048; PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; "
    "PRAGMA journal_size_limit=16000000",
    # A transaction that began as a reader could not wait its turn to write.
    "transaction_mode": "IMMEDIATE",
    "timeout": 15,
}
_POSTGRES = {
    "connect_timeout": 5,
    "tcp_user_timeout": 15_000,
    # So that the server soon drops a session whose link has gone, and the scheduler's lock with it.
    "options": "-c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3",
}
_REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "bandwatch.service.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
        "bandwatch.service.accounts.authentication.CertificateAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": [
        "bandwatch.service.http.parsers.JSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_PAGINATION_CLASS": "bandwatch.service.http.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "bandwatch.service.http.schema.Schema",
    "EXCEPTION_HANDLER": "bandwatch.service.http.errors.handle_exception",
    "PAGE_SIZE": 10,
}


def build_settings(
    options: ServiceOptions, *, urls: str, apps: list[str], description: str
) -> Settings:
    """A project's own `apps` come first, so that their templates win over the frame's."""
    return {
        "BANDWATCH": options,
        "ROOT_URLCONF": urls,
        "INSTALLED_APPS": [*apps, *_APPS],
        "MIDDLEWARE": _MIDDLEWARE,
        "TEMPLATES": _TEMPLATES,
        "APPEND_SLASH": False,
        "TIME_ZONE": "UTC",
        "USE_I18N": False,
        # Each process sets up its own, with its name in every line.
        "LOGGING_CONFIG": None,
        # Served straight from the packages, so that there is nothing to collect or build.
        "STATIC_URL": "/static/",
        "WHITENOISE_USE_FINDERS": True,
        "WHITENOISE_MAX_AGE": 600,
        "DATABASES": {"default": _database(options)},
        "DEFAULT_AUTO_FIELD": "django.db.models.BigAutoField",
        "REST_FRAMEWORK": _REST_FRAMEWORK,
        "SPECTACULAR_SETTINGS": _schema(description),
        **_accounts(options),
        **_security(options),
        **_celery(options),
    }


def _database(options: ServiceOptions) -> Settings:
    database: Settings = {"ENGINE": "django.db.backends.sqlite3", "NAME": options.folders.database}
    if options.database_url:
        database = environ.Env.db_url_config(options.database_url)
    defaults = _SQLITE if database["ENGINE"].endswith("sqlite3") else _POSTGRES
    return database | {
        "OPTIONS": defaults | database.get("OPTIONS", {}),
        "CONN_MAX_AGE": None,
        "CONN_HEALTH_CHECKS": True,
    }


def _accounts(options: ServiceOptions) -> Settings:
    validators = ("MinimumLengthValidator", "CommonPasswordValidator", "NumericPasswordValidator")
    return {
        "AUTH_USER_MODEL": "accounts.User",
        "AUTH_PASSWORD_VALIDATORS": [
            {"NAME": f"django.contrib.auth.password_validation.{name}"} for name in validators
        ],
        "LOGIN_URL": "login",
        "LOGOUT_REDIRECT_URL": "login",
        "LOGIN_REDIRECT_URL": "overview",
        # The default is shared by all web processes. The other works on a full disk.
        "CACHES": {
            "default": {
                "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
                "LOCATION": options.folders.run / "cache",
                "OPTIONS": {"MAX_ENTRIES": 2000},
            },
            "memory": {
                "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
                "OPTIONS": {"MAX_ENTRIES": 2000},
            },
        },
    }


def _security(options: ServiceOptions) -> Settings:
    tls = options.tls
    return {
        "SECRET_KEY": options.secret_key
        or lazy(functools.cache(options.folders.secret_key), str)(),
        "ALLOWED_HOSTS": list(options.allowed_hosts),
        "DATA_UPLOAD_MAX_MEMORY_SIZE": 2**20,
        "DATA_UPLOAD_MAX_NUMBER_FILES": 0,
        # The routes that take more in a POST, by name. They use the parsers in `http.uploads`.
        "LARGE_BODIES": {"stations": tables.MAX_BYTES},
        "SECURE_PROXY_SSL_HEADER": ("HTTP_X_FORWARDED_PROTO", "https"),
        "SECURE_SSL_REDIRECT": tls,
        "SESSION_COOKIE_SECURE": tls,
        "CSRF_COOKIE_SECURE": tls,
        "SECURE_HSTS_INCLUDE_SUBDOMAINS": tls,
        "SECURE_HSTS_PRELOAD": tls,
        # A month, short of the year that browsers' preload lists demand, so that it can be undone.
        "SECURE_HSTS_SECONDS": 30 * 86_400 if tls else 0,
        "SECURE_REDIRECT_EXEMPT": [r"^healthz/?$"],
        # Browsers ignore it over plain HTTP, and log an error.
        "SECURE_CROSS_ORIGIN_OPENER_POLICY": "same-origin" if tls else None,
    }


def _schema(description: str) -> Settings:
    return {
        "TITLE": "Bandwatch",
        "DESCRIPTION": description,
        "VERSION": VERSION,
        "SCHEMA_PATH_PREFIX": "/api/v1",
        "COMPONENT_SPLIT_REQUEST": True,
        "ENUM_NAME_OVERRIDES": {"RoleEnum": "bandwatch.service.roles.ROLE_NAMES"},
        "SERVE_INCLUDE_SCHEMA": False,
        "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
        "SWAGGER_UI_DIST": "SIDECAR",
        "SWAGGER_UI_FAVICON_HREF": "/static/pages/icon.svg",
        "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
    }


def _celery(options: ServiceOptions) -> Settings:
    """Messages are only wake-ups, so none is worth waiting or retrying for."""
    return {
        "CELERY_BROKER_URL": options.broker_url or "memory://localhost/",
        "CELERY_BROKER_TRANSPORT_OPTIONS": (
            {"socket_timeout": 5, "socket_connect_timeout": 5}
            if options.broker_url
            else {"polling_interval": 0.5}
        ),
        "CELERY_TASK_PUBLISH_RETRY": False,
        "CELERY_TASK_IGNORE_RESULT": True,
        "CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP": True,
        "CELERY_BROKER_CONNECTION_MAX_RETRIES": None,
        "CELERY_WORKER_ENABLE_REMOTE_CONTROL": False,
        "CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS": False,
    }
