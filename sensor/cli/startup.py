import logging

from bandwatch.service import startup
from bandwatch.service.supervision.processes import set_up_logging
from capabilities.options import Options, read_options

log = logging.getLogger(__name__)


def start_django(process: str, *, upgrade: bool = True) -> Options:
    warnings: list[str] = []
    options = read_options(warnings=warnings)
    set_up_logging(process, options.log_level)
    for warning in warnings:
        log.warning("Settings: %s", warning)
    startup.start(options, "sensor.settings", upgrade=upgrade)
    return options
