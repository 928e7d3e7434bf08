"""Put the configuration and the radio together, into what this sensor can do."""

import threading
from datetime import timedelta
from pathlib import Path

from actions.measuring.parameters import Plan
from bandwatch.documents.errors import SensorError
from bandwatch.service.disk import free_bytes
from bandwatch.service.options import MEGABYTE
from capabilities.configuration import Configuration
from capabilities.options import Options
from hardware.addresses import rotctld_address
from hardware.calibration.applying import Calibrations
from hardware.calibration.simulated import simulated_table
from hardware.definition.loading import complete_definition
from hardware.definition.model import SensorDefinition
from hardware.definition.steering import on_rotator
from hardware.radios.interface import RadioInfo
from hardware.radios.simulated import describe_hardware
from hardware.rotator import Rotator, RotatorState
from hardware.sensor import Profile


class NoRoomError(SensorError):
    """The recording would eat into the disk's reserve."""


def build_rotator(options: Options, cancelled: threading.Event | None = None) -> Rotator | None:
    if options.rotator is None:
        return None
    address = rotctld_address(options.rotator)
    return Rotator(address, options.rotator_speed, options.rotator_tolerance, cancelled)


def build_profile(
    configuration: Configuration,
    radio: RadioInfo,
    options: Options,
    rotator: RotatorState | None = None,
) -> Profile:
    return Profile(
        radio=radio,
        definition=build_definition(configuration, radio, rotator),
        calibrations=build_calibrations(configuration, radio, options),
        preselector_states=configuration.preselector_states,
        has_gps=options.gpsd is not None,
        receiver_calibrations=configuration.receiver_cals.calibrations,
        has_relay=configuration.preselector is not None,
        preselector_fault=configuration.preselector_fault,
        rotator=rotator,
    )


def build_definition(
    configuration: Configuration, radio: RadioInfo | None, rotator: RotatorState | None = None
) -> SensorDefinition:
    built_in = describe_hardware(configuration.scene) if configuration.scene else {}
    return on_rotator(complete_definition(configuration.definition, radio, built_in), rotator)


def build_calibrations(
    configuration: Configuration, radio: RadioInfo | None, options: Options
) -> Calibrations:
    """A table that the sensor measured holds only for the radio that it was measured with."""
    tables = [
        table
        for table in (*configuration.onboard.tables, *configuration.sensor_tables)
        if table.radio is None or radio is None or table.radio == radio.identity
    ]
    supplied = configuration.sigan_table or any(
        table.radio is None for table in configuration.sensor_tables
    )
    if configuration.scene and not supplied:
        tables.append(simulated_table(configuration.scene))
    seconds = options.calibration_expiry
    return Calibrations(
        sensor=tables,
        sigan=configuration.sigan_table,
        differential=configuration.differential_table,
        expiry=timedelta(seconds=seconds) if seconds else None,
    )


def check_room(plan: Plan, options: Options, folder: Path) -> None:
    free = free_bytes(folder)
    if plan.bytes and plan.bytes > free - options.reserve_bytes:
        raise NoRoomError(
            f"not enough disk space: the recording needs {plan.bytes / MEGABYTE:.1f} MB, and "
            f"{free / MEGABYTE:.0f} MB are free, of which {options.reserve_mb:g} MB are the reserve"
        )
