"""The options with which this Django process was started."""

from typing import Any, cast

from django.conf import settings

from bandwatch.service.options import ServiceOptions


def options() -> ServiceOptions:
    configured: ServiceOptions = cast(Any, settings).BANDWATCH
    return configured
