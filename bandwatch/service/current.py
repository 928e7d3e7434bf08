"""The options with which this Django process was started."""

from django.conf import settings

from bandwatch.service.options import ServiceOptions


def options() -> ServiceOptions:
    configured: ServiceOptions = settings.BANDWATCH
    return configured
