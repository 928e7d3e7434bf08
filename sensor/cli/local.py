"""Use the radio with no server, as `measure` and `check` do."""

import contextlib
import logging
import sys
from collections.abc import Iterator

from capabilities.configuration import Configuration, ConfigurationSource
from capabilities.hardware_state import STARTING, HardwareState
from capabilities.options import Options, read_options
from hardware.errors import RadioError
from hardware.radios.spec import parse_spec
from scheduler.radio.process import RadioProcess


def load_home() -> tuple[Options, Configuration]:
    warnings: list[str] = []
    options = read_options(warnings=warnings).model_copy(update={"log_level": "ERROR"})
    for warning in warnings:
        print(f"bandwatch: warning: settings: {warning}", file=sys.stderr)
    options.folders.prepare()
    spec, has_rotator = parse_spec(options.radio), bool(options.rotator)
    return options, ConfigurationSource(options.folders, spec, has_rotator=has_rotator).current()


@contextlib.contextmanager
def opened_radio(options: Options) -> Iterator[RadioProcess]:
    """In a child, as the scheduler has it, so that a driver that hangs cannot hang us."""
    logging.getLogger("scheduler.radio").setLevel(logging.ERROR)
    with contextlib.closing(RadioProcess(options, HardwareState(spec=options.radio))) as radio:
        await_radio(radio)
        if radio.state.fault:
            raise RadioError(radio.state.fault)
        yield radio


def await_radio(radio: RadioProcess) -> None:
    while not radio.is_ready and (radio.is_starting or radio.state.fault in (STARTING, None)):
        radio.attend(1)
